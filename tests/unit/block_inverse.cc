#include "base/field.h"
#include "solve/blocks/block_inverse.h"
#include "solve/kernel_choice.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// From almost no flow to a steady state.
    CellRates
    rates_in_lane(const BlockFamily &family, const long lane)
    {
      const double inverse_dt =
        std::array{1., 0.01, 300., family.time_degree > 0 ? 1e-4 : 0.}[lane % 4];
      CellRates rates = {{1, 0.4, lane < 4 ? 2.5 : 0, 0}, lane == 2 ? 7. : 0.};
      (family.time_degree > 0 ? rates.axis[time_axis] : rates.shift) += inverse_dt;
      return rates;
    }

    /// Holds one batch, on each instruction set, against LU with pivoting on the dense block.
    void
    expect_inverse(const BlockFamily &family, const InverseKind kind, const bool cells_are_alike)
    {
      SCOPED_TRACE(::testing::Message()
                   << "dim " << family.dim << ", degree " << family.degree << ", time degree "
                   << family.time_degree << ", graph viscosity " << family.has_graph_viscosity);
      constexpr int cases    = 8;
      const int     size     = family.size();
      const auto    rates_of = [&](const long slot) {
        return rates_in_lane(family, cells_are_alike ? 0 : slot);
      };
      const BlockInverse inverse(family, kind, cells_are_alike, rates_of);

      Dice                dice(size);
      std::vector<double> rhs(size);
      std::generate(rhs.begin(), rhs.end(), [&] { return dice.fraction() - 0.3; });
      std::vector<std::vector<double>> expected(cases, rhs);
      FactorCache                      dense(
                             size, [&](const long slot) { return dense_block(family, rates_of(slot)); }, 1 << 24);
      for (int cell = 0; cell < cases; ++cell)
        dense.solve(cells_are_alike ? 0 : cell, expected[cell].data(), 1);

      for (const InstructionSet set :
           {InstructionSet::portable, InstructionSet::avx2, InstructionSet::avx512})
        if (is_available(set))
          {
            const Kernels kernels = kernels_for(set, family.dim, family.degree);
            const auto    at      = [&](const int cell, const int count, const int i) {
              return (cell / kernels.lanes * count + i) * kernels.lanes + cell % kernels.lanes;
            };
            Field rates(cases * (n_axes + 1)), input(cases * size), output(cases * size);
            for (int cell = 0; cell < cases; ++cell)
              {
                for (int axis = 0; axis <= n_axes; ++axis)
                  rates[at(cell, n_axes + 1, axis)] =
                    axis < n_axes ? rates_of(cell).axis[axis] : rates_of(cell).shift;
                for (int i = 0; i < size; ++i)
                  input[at(cell, size, i)] = rhs[i];
              }
            kernels.solve_blocks(inverse.tables(), cases / kernels.lanes, rates.data(),
                                 input.data(), output.data());

            for (int cell = 0; cell < cases; ++cell)
              {
                std::vector<double> solution(size);
                for (int i = 0; i < size; ++i)
                  solution[i] = output[at(cell, size, i)];
                EXPECT_LT(largest_difference(solution, expected[cell]),
                          1e-11 * largest_difference(expected[cell], std::vector<double>(size)))
                  << "cell " << cell;
              }
          }
    }

    void
    for_all_sizes(const std::function<void(BlockFamily)> &check)
    {
      for (int dim = 1; dim <= 3; ++dim)
        for (int degree = 1; degree <= max_degree; ++degree)
          check({dim, degree, 0, false, {degree % 2 == 0, degree % 3 == 0, true}});
    }
  } // namespace

  TEST(BlockInverse, ClosedForm)
  {
    for_all_sizes([](const BlockFamily &family) {
      if (family.dim == 1)
        expect_inverse(family, InverseKind::closed_form, false);
    });
  }

  TEST(BlockInverse, Diagonalization)
  {
    for_all_sizes([](const BlockFamily &family) {
      expect_inverse(family, InverseKind::diagonalization, false);
    });
  }

  TEST(BlockInverse, DiagonalizationInSpaceAndTime)
  {
    for_all_sizes([](BlockFamily family) {
      for (family.time_degree = 1; family.time_degree <= max_time_degree; ++family.time_degree)
        expect_inverse(family, InverseKind::diagonalization, family.size() > 700);
    });
  }

  TEST(BlockInverse, ViscousDiagonalization)
  {
    for_all_sizes([](BlockFamily family) {
      family.has_graph_viscosity = true;
      expect_inverse(family, applicable_inverse(family, false, InverseKind::diagonalization),
                     false);
    });
  }

  TEST(BlockInverse, Woodbury)
  {
    for_all_sizes([](BlockFamily family) {
      family.has_graph_viscosity = true;
      expect_inverse(family, InverseKind::woodbury, true);
      expect_inverse(family, InverseKind::woodbury, false);
    });
  }

  TEST(BlockInverse, SharedDenseInverse)
  {
    for_all_sizes(
      [](const BlockFamily &family) { expect_inverse(family, InverseKind::dense, true); });
  }

  TEST(BlockInverse, FactorsBeyondTheBudgetAreNotKept)
  {
    FactorCache cache(
      2,
      [](const long slot) {
        return std::vector<double>{0, 2, static_cast<double>(slot + 1), 0};
      },
      2000);
    for (long slot = 0; slot < 200; ++slot)
      {
        std::vector<double> values = {6, static_cast<double>(slot + 1)};
        cache.solve(slot, values.data(), 1);
        EXPECT_EQ(values, (std::vector<double>{1, 3}));
      }
    EXPECT_GT(cache.n_kept(), 0U);
    EXPECT_LE(cache.n_kept() * 4 * sizeof(double), 2000U);
  }

  /// The first row has the larger entry in the first column, but is a poor pivot.
  TEST(FactorCache, AHugeRowDoesNotWinThePivot)
  {
    FactorCache cache(
      2,
      [](long) {
        return std::vector<double>{3, 1e17, 1, 1};
      },
      0);
    std::vector<double> values = {1e17, 3};
    cache.solve(0, values.data(), 1);
    EXPECT_NEAR(values[0], 2, 1e-15);
    EXPECT_NEAR(values[1], 1, 1e-15);
  }
} // namespace leeward::test
