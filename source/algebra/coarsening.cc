#include "algebra/coarsening.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace leeward
{
  namespace
  {
    /// A tie is strong if it has this share of the strongest in its row.
    constexpr double strong_share = 0.25;

    /// In thin cells, bilinear functions have ties of up to a half along the weak axes, which large
    /// negative ties cancel. A row with a negative tie of the first share needs the second.
    constexpr double cancelling_share          = 0.1;
    constexpr double strong_share_if_cancelled = 0.55;

    /// A row whose ties add up to less than this share of its diagonal needs no coarser level.
    constexpr double tied_share = 0.2;

    /// The damping of Jacobi's step that smooths the aggregates.
    constexpr double damping = 2. / 3;

    constexpr int no_aggregate = -1;

    /// Sums up one sparse row after another.
    class RowSum
    {
    public:
      explicit RowSum(const int n_columns)
        : sums(n_columns)
        , is_listed(n_columns)
        , listed(n_columns + 1)
      {
      }

      void
      add(const int column, const double value)
      {
        listed[count] = column;
        count += 1 - std::exchange(is_listed[column], 1);
        sums[column] += value;
      }

      /// Calls take(column, sum) for the row, and starts the next.
      template <typename Take>
      void
      drain(const Take &take)
      {
        std::for_each_n(listed.begin(), std::exchange(count, 0), [&](const int column) {
          is_listed[column] = 0;
          take(column, std::exchange(sums[column], 0));
        });
      }

      void
      append_to(SparseRows &rows)
      {
        drain([&](const int column, const double sum) { rows.add(column, sum); });
        rows.end_row();
      }

    private:
      std::vector<double> sums;
      std::vector<int>    is_listed;
      std::vector<int>    listed;
      int                 count = 0;
    };

    /// Groups this rank's rows along their strong ties.
    class Aggregation
    {
    public:
      /// Collective.
      explicit Aggregation(const SparseMatrix &matrix)
        : matrix(matrix)
        , mirrored(matrix.mirrored_values())
        , thresholds(matrix.n_rows())
        , aggregates(matrix.n_rows(), no_aggregate)
      {
        for (int row = 0; row < matrix.n_rows(); ++row)
          {
            double strongest = 0;
            double weakest   = 0;
            double sum       = 0;
            for (int entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry)
              if (entry != matrix.diagonals[row])
                {
                  strongest = std::max(strongest, tie(entry));
                  weakest   = std::min(weakest, tie(entry));
                  sum += std::abs(matrix.values[entry]);
                }
            const double share =
              -weakest > cancelling_share * strongest ? strong_share_if_cancelled : strong_share;
            thresholds[row] =
              strongest > 0 && sum > tied_share * matrix.values[matrix.diagonals[row]] ?
                share * strongest :
                infinity;
          }
        plant_roots();
        attach_the_rest();
      }

      int n_aggregates = 0;

      /// One step of Jacobi's method on the aggregates, with the diffusion that strong ties have
      /// beyond their upwinding. A flow would make the coarse matrix unstable.
      SparseRows
      prolongation() const
      {
        SparseRows result;
        RowSum     sum(n_aggregates);
        for (int row = 0; row < matrix.n_rows(); ++row)
          {
            double loss = 0;
            matrix.for_each_in(row, [&](int, const double value) { loss += value; });
            double diagonal = loss = std::max(loss, 0.);
            for_each_strong(row, [&](const int entry, int) { diagonal += tie(entry); });

            double kept = loss > 0 ? 1 - damping * loss / diagonal : 1;
            for_each_strong(row, [&](const int entry, const int other) {
              const double diffusion = -std::max(matrix.values[entry], mirrored[entry]);
              if (diffusion > 0 && other < matrix.n_rows())
                {
                  kept -= damping * diffusion / diagonal;
                  if (aggregates[other] != no_aggregate)
                    sum.add(aggregates[other], damping * diffusion / diagonal);
                }
            });
            if (aggregates[row] != no_aggregate)
              sum.add(aggregates[row], kept);
            sum.append_to(result);
          }
        return result;
      }

    private:
      double
      tie(const int entry) const
      {
        return -(matrix.values[entry] + mirrored[entry]) / 2;
      }

      /// Calls work(entry, column).
      template <typename Work>
      void
      for_each_strong(const int row, const Work &work) const
      {
        for (int entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry)
          if (tie(entry) >= thresholds[row] && entry != matrix.diagonals[row])
            work(entry, matrix.columns[entry]);
      }

      /// A root takes all rows for which their tie is strong too, if they are all free.
      void
      plant_roots()
      {
        std::vector<int> members;
        for (int row = 0; row < matrix.n_rows(); ++row)
          if (aggregates[row] == no_aggregate)
            {
              members = {row};
              for_each_strong(row, [&](const int entry, const int other) {
                if (other < matrix.n_rows() && tie(entry) >= thresholds[other])
                  members.push_back(other);
              });
              if (members.size() == 1 ||
                  std::any_of(members.begin(), members.end(),
                              [&](const int member) { return aggregates[member] != no_aggregate; }))
                continue;
              for (const int member : members)
                aggregates[member] = n_aggregates;
              ++n_aggregates;
            }
      }

      /// A row that is left follows its strongest tie to a root's aggregate. In a second round any
      /// aggregate will do, and a row that finds none starts its own.
      void
      attach_the_rest()
      {
        const std::vector<int> of_roots = aggregates;
        for (const std::vector<int> *known : {&of_roots, &std::as_const(aggregates)})
          for (int row = 0; row < matrix.n_rows(); ++row)
            if (aggregates[row] == no_aggregate && thresholds[row] < infinity)
              {
                double strongest = 0;
                for_each_strong(row, [&](const int entry, const int other) {
                  if (other < matrix.n_rows() && (*known)[other] != no_aggregate &&
                      tie(entry) > strongest)
                    std::tie(strongest, aggregates[row]) = std::pair(tie(entry), (*known)[other]);
                });
                if (strongest == 0 && known != &of_roots)
                  aggregates[row] = n_aggregates++;
              }
      }

      const SparseMatrix       &matrix;
      const std::vector<double> mirrored;

      /// By row, its weakest strong tie.
      std::vector<double> thresholds;
      std::vector<int>    aggregates;
    };

    /// The rows of P for the ghosts of `fine`. Their columns become the ghosts of `coarse`.
    /// Collective.
    SparseRows
    prolongation_of_ghosts(const SparseRows &own, const RowNumbers &fine, RowNumbers &coarse)
    {
      SparseRows rows;
      if (fine.communicator.size == 1)
        return rows;
      int longest = 0;
      for (int row = 0; row < own.n_rows(); ++row)
        longest = std::max(longest, own.starts[row + 1] - own.starts[row]);
      longest = static_cast<int>(fine.communicator.max(longest));

      // One entry of all rows at a time, as a column and a value.
      const std::size_t                n_ghosts = fine.n_local() - fine.n_owned;
      std::vector<double>              pairs(2 * std::size_t(fine.n_local()));
      std::vector<std::vector<double>> received(longest);
      for (int k = 0; k < longest; ++k)
        {
          for (std::size_t row = 0; row < std::size_t(own.n_rows()); ++row)
            {
              const int  entry   = own.starts[row] + k;
              const bool exists  = entry < own.starts[row + 1];
              pairs[2 * row]     = exists ? coarse.global(own.columns[entry]) : no_aggregate;
              pairs[2 * row + 1] = exists ? own.values[entry] : 0;
            }
          fine.update_ghosts(pairs.data(), 2);
          received[k].assign(pairs.end() - 2 * n_ghosts, pairs.end());
        }
      for (std::size_t ghost = 0; ghost < n_ghosts; ++ghost)
        {
          for (const std::vector<double> &entries : received)
            if (entries[2 * ghost] != no_aggregate)
              rows.add(static_cast<int>(entries[2 * ghost]), entries[2 * ghost + 1]);
          rows.end_row();
        }
      coarse.localize(rows.columns);
      return rows;
    }
  } // namespace

  void
  add_upwinding(SparseMatrix &matrix)
  {
    const std::vector<double> mirrored = matrix.mirrored_values();
    for (int row = 0; row < matrix.n_rows(); ++row)
      for (int entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry)
        if (entry != matrix.diagonals[row])
          {
            const double tie   = -(matrix.values[entry] + mirrored[entry]) / 2;
            const double flow  = std::abs(matrix.values[entry] - mirrored[entry]) / 2;
            const double added = std::max(flow - std::max(tie, 0.), 0.);
            matrix.values[entry] -= added;
            matrix.values[matrix.diagonals[row]] += added;
          }
  }

  Coarsening
  coarsen(const SparseMatrix &fine)
  {
    const Aggregation aggregation(fine);
    SparseRows        prolongation = aggregation.prolongation();
    RowNumbers        numbers(aggregation.n_aggregates, fine.numbers.communicator);
    const SparseRows  of_ghosts   = prolongation_of_ghosts(prolongation, fine.numbers, numbers);
    const SparseRows  restriction = prolongation.transposed(numbers.n_owned);

    SparseRows rows;
    RowSum     restricted(fine.numbers.n_local());
    RowSum     sum(numbers.n_local());
    for (int row = 0; row < numbers.n_owned; ++row)
      {
        restriction.for_each_in(row, [&](const int member, const double weight) {
          fine.for_each_in(member, [&](const int other, const double value) {
            restricted.add(other, weight * value);
          });
        });
        sum.add(row, 0);
        restricted.drain([&](const int other, const double value) {
          const auto add = [&](const int column, const double weight) {
            sum.add(column, weight * value);
          };
          if (other < fine.n_rows())
            prolongation.for_each_in(other, add);
          else
            of_ghosts.for_each_in(other - fine.n_rows(), add);
        });
        sum.append_to(rows);
      }
    return {std::move(prolongation), SparseMatrix(std::move(rows), std::move(numbers))};
  }
} // namespace leeward
