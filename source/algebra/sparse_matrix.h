#pragma once

#include "algebra/row_numbers.h"

#include <vector>

namespace leeward
{
  /// Compressed rows.
  struct SparseRows
  {
    /// Where each row starts, and where the last one ends.
    std::vector<int>    starts = {0};
    std::vector<int>    columns;
    std::vector<double> values;

    int
    n_rows() const
    {
      return static_cast<int>(starts.size()) - 1;
    }

    /// Calls work(column, value) for the entries of a row.
    template <typename Work>
    void
    for_each_in(const int row, const Work &work) const
    {
      for (int entry = starts[row], end = starts[row + 1]; entry < end; ++entry)
        work(columns[entry], values[entry]);
    }

    void
    add(const int column, const double value)
    {
      columns.push_back(column);
      values.push_back(value);
    }

    void
    end_row()
    {
      starts.push_back(static_cast<int>(columns.size()));
    }

    SparseRows
    transposed(int n_columns) const;
  };

  /// This rank's rows of a square matrix. The columns are local indices, and rise along each row.
  /// Each row has its diagonal entry.
  struct SparseMatrix : SparseRows
  {
    /// The columns of `rows` are local already, and may be in any order.
    SparseMatrix(SparseRows rows, RowNumbers numbers);

    RowNumbers numbers;

    /// By row, the place of its diagonal entry.
    std::vector<int> diagonals;

    /// For each entry, the one across the diagonal. Collective.
    std::vector<double>
    mirrored_values() const;

    /// The whole matrix, for each rank alone. Collective.
    SparseMatrix
    gathered() const;
  };

  /// Sums up a matrix term by term. Any rank may add to any row.
  class MatrixBuilder
  {
  public:
    /// `numbers` have no ghosts yet.
    explicit MatrixBuilder(RowNumbers numbers);

    /// Takes global numbers.
    void
    add(const int row, const int column, const double value)
    {
      if (value == 0)
        return;
      if (!numbers.owns(row))
        return foreign[numbers.owner_of(row)].push_back({row, column, value});
      int &latest = latest_in_row[row - numbers.first()];
      for (int place = latest; place >= 0; place = links[place].earlier)
        if (links[place].column == column)
          {
            links[place].value += value;
            return;
          }
      links.push_back({column, latest, value});
      latest = static_cast<int>(links.size()) - 1;
    }

    /// Collective.
    SparseMatrix
    finish() &&;

    struct Entry
    {
      int    row;
      int    column;
      double value;
    };

  private:
    /// The entries of a row form a list.
    struct Link
    {
      int    column;
      int    earlier;
      double value;
    };

    RowNumbers                      numbers;
    std::vector<int>                latest_in_row;
    std::vector<Link>               links;
    std::vector<std::vector<Entry>> foreign;
  };
} // namespace leeward
