#include "algebra/sparse_matrix.h"

#include <algorithm>
#include <cassert>
#include <numeric>

namespace leeward
{
  SparseRows
  SparseRows::transposed(const int n_columns) const
  {
    SparseRows result = {std::vector<int>(n_columns + 1), columns, values};
    for (const int column : columns)
      ++result.starts[column];
    std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
    for (int row = n_rows() - 1; row >= 0; --row)
      for_each_in(row, [&](const int column, const double value) {
        const int place       = --result.starts[column];
        result.columns[place] = row;
        result.values[place]  = value;
      });
    return result;
  }

  SparseMatrix::SparseMatrix(SparseRows rows, RowNumbers given_numbers)
    : SparseRows(std::move(rows))
    , numbers(std::move(given_numbers))
    , diagonals(numbers.n_owned)
  {
    assert(n_rows() == numbers.n_owned);
    std::vector<std::pair<int, double>> entries;
    for (int row = 0; row < n_rows(); ++row)
      {
        entries.clear();
        for_each_in(
          row, [&](const int column, const double value) { entries.emplace_back(column, value); });
        std::sort(entries.begin(), entries.end(),
                  [](const auto &a, const auto &b) { return a.first < b.first; });
        int place = starts[row];
        for (const auto &[column, value] : entries)
          {
            diagonals[row]  = column == row ? place : diagonals[row];
            columns[place]  = column;
            values[place++] = value;
          }
        assert(columns[diagonals[row]] == row);
      }
  }

  std::vector<double>
  SparseMatrix::mirrored_values() const
  {
    std::vector<double> mirrored(values.size());

    // The rows are met in their order, so each search goes on where the last one has ended.
    std::vector<int>                               next(starts);
    std::vector<std::vector<MatrixBuilder::Entry>> foreign(numbers.communicator.size);
    for (int row = 0; row < n_rows(); ++row)
      for_each_in(row, [&](const int column, const double value) {
        if (const int number = numbers.global(column); column >= n_rows())
          return foreign[numbers.owner_of(number)].push_back({number, numbers.global(row), value});
        int &place = next[column];
        while (place + 1 < starts[column + 1] && columns[place] < row)
          ++place;
        if (columns[place] == row)
          mirrored[place] = value;
      });
    for (const auto &[row, column, value] : numbers.communicator.deliver(std::move(foreign)))
      for (int own = numbers.local(row), wanted = numbers.local(column), place = diagonals[own];
           place < starts[own + 1]; ++place)
        if (columns[place] == wanted)
          mirrored[place] = value;
    return mirrored;
  }

  SparseMatrix
  SparseMatrix::gathered() const
  {
    std::vector<MatrixBuilder::Entry> own;
    for (int row = 0; row < n_rows(); ++row)
      for_each_in(row, [&](const int column, const double value) {
        own.push_back({numbers.global(row), numbers.global(column), value});
      });
    MatrixBuilder whole(RowNumbers(numbers.firsts.back(), Communicator(MPI_COMM_SELF)));
    for (const auto &[row, column, value] : numbers.communicator.gather(own))
      whole.add(row, column, value);
    return std::move(whole).finish();
  }

  MatrixBuilder::MatrixBuilder(RowNumbers given_numbers)
    : numbers(std::move(given_numbers))
    , latest_in_row(numbers.n_owned, -1)
    , foreign(numbers.communicator.size)
  {
    // Enough for the nodes of a cube. Memory that is not touched costs nothing.
    constexpr std::size_t usual_length = 27;
    links.reserve(usual_length * numbers.n_owned);
  }

  SparseMatrix
  MatrixBuilder::finish() &&
  {
    for (const auto &[row, column, value] : numbers.communicator.deliver(std::move(foreign)))
      add(row, column, value);
    SparseRows rows;
    rows.columns.reserve(links.size() + numbers.n_owned);
    rows.values.reserve(links.size() + numbers.n_owned);
    for (int row = 0; row < numbers.n_owned; ++row)
      {
        const std::size_t diagonal = rows.values.size();
        rows.add(numbers.global(row), 0);
        for (int place = latest_in_row[row]; place >= 0; place = links[place].earlier)
          if (links[place].column == numbers.global(row))
            rows.values[diagonal] = links[place].value;
          else
            rows.add(links[place].column, links[place].value);
        rows.end_row();
      }
    numbers.localize(rows.columns);
    return {std::move(rows), std::move(numbers)};
  }
} // namespace leeward
