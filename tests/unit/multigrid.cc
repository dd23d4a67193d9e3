#include "algebra/multigrid.h"

#include "support.h"

// Algebraic multigrid on lattices, where a chosen solution gives the right-hand side.
namespace leeward::test
{
  namespace
  {
    /// Finite volumes on a square of cells that is held at zero all round. The flow turns about the
    /// centre, and carries the mean of two cells.
    struct Lattice
    {
      int    n;
      double conductance_in_y;
      double peclet;

      /// Calls add(column, value).
      template <typename Add>
      void
      row(const int index, const Add &add) const
      {
        const int  x      = index % n;
        const int  y      = index / n;
        const auto stream = [this](const int i, const int j) {
          return peclet * n / M_PI * std::sin(M_PI * i / n) * std::sin(M_PI * j / n);
        };
        const auto face = [&](const bool is_inner, const int other, const double conductance,
                              const double outflow) {
          add(index, conductance + outflow / 2);
          if (is_inner)
            add(other, outflow / 2 - conductance);
        };
        face(x > 0, index - 1, 1, stream(x, y) - stream(x, y + 1));
        face(x + 1 < n, index + 1, 1, stream(x + 1, y + 1) - stream(x + 1, y));
        face(y > 0, index - n, conductance_in_y, stream(x + 1, y) - stream(x, y));
        face(y + 1 < n, index + n, conductance_in_y, stream(x, y + 1) - stream(x + 1, y + 1));
      }

      /// The last of several ranks has no rows.
      RowNumbers
      numbers() const
      {
        const Communicator world;
        const int          n_parts = std::max(world.size - 1, 1);
        const auto         first   = [&](const int rank) {
          return n * n * std::min(rank, n_parts) / n_parts;
        };
        return {first(world.rank + 1) - first(world.rank), world};
      }

      /// The rows are added by any rank, whoever owns them.
      SparseMatrix
      matrix() const
      {
        const Communicator world;
        MatrixBuilder      builder(numbers());
        for (int index = world.rank; index < n * n; index += world.size)
          row(index,
              [&](const int column, const double value) { builder.add(index, column, value); });
        return std::move(builder).finish();
      }

      double
      solution(const int index, const int field = 0) const
      {
        return 2 + std::sin(3. * (index % n) / n + field) *
                     std::cos(2. * std::floor(index / double(n)) / n);
      }

      double
      product(const int index, const int field = 0) const
      {
        double sum = 0;
        row(index,
            [&](const int column, const double value) { sum += value * solution(column, field); });
        return sum;
      }
    };
  } // namespace

  TEST(Multigrid, ConjugateGradientsFindTheSolutionInAnyUnits)
  {
    for (const Lattice &lattice : {Lattice{1, 1, 0}, {7, 1, 0}, {150, 1, 0}, {60, 1e4, 0}})
      for (const double unit : {1e-200, 1e200})
        {
          const RowNumbers    numbers = lattice.numbers();
          std::vector<double> rhs(numbers.n_owned);
          for (int row = 0; row < numbers.n_owned; ++row)
            rhs[row] = unit * lattice.product(numbers.global(row));
          const std::vector<double> found = Multigrid(lattice.matrix()).solve(rhs, 1e-13);
          for (int row = 0; row < numbers.n_owned; ++row)
            ASSERT_NEAR(found[row] / unit, lattice.solution(numbers.global(row)), 1e-9)
              << lattice.n;
        }
  }

  TEST(Multigrid, CyclesAloneSolveCoupledFieldsAtAnyRate)
  {
    const Lattice    lattice = {90, 1, 1.5};
    const RowNumbers numbers = lattice.numbers();
    const int        n_cells = lattice.n * lattice.n;
    Multigrid        multigrid(lattice.matrix(), 2, std::vector<double>(2 * numbers.n_owned, 0.5));
    for (const double rate : {100., 0.1, 1e-5})
      {
        const std::vector<double> coupling = {rate, rate, -rate, rate};
        multigrid.couple(coupling, rate);

        // The iteration runs on the error, of which each rank has all.
        std::vector<double> error(2 * n_cells);
        for (int i = 0; i < 2 * n_cells; ++i)
          error[i] = lattice.solution(i / 2, i % 2);
        for (int cycle = 0; cycle < 40; ++cycle)
          {
            std::vector<double> values(2 * numbers.n_owned);
            for (int i = 0; i < 2 * numbers.n_owned; ++i)
              {
                const int index = numbers.global(i / 2);
                lattice.row(index, [&](const int column, const double value) {
                  values[i] += value * error[2 * column + i % 2];
                });
                values[i] += 0.5 * (coupling[2 * (i % 2)] * error[2 * index] +
                                    coupling[2 * (i % 2) + 1] * error[2 * index + 1]);
              }
            multigrid.cycle(values.data());
            values = numbers.communicator.gather(values);
            std::transform(error.begin(), error.end(), values.begin(), error.begin(),
                           std::minus<>());
          }
        EXPECT_LT(largest_magnitude(error.data(), error.size()), 1e-3) << rate;
      }
  }
} // namespace leeward::test
