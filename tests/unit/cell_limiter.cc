#include "limit/bounds.h"
#include "limit/keep_within.h"

#include <numeric>

#include "support.h"

// The limiter `sweep` within one cell.
namespace leeward::test
{
  namespace
  {
    /// Limits the values with their own balance. Returns whether the bounds could not hold it.
    bool
    limit_cell(const Range &bounds, const std::vector<double> &weights, std::vector<double> &values)
    {
      const int size = static_cast<int>(values.size());
      return clip_and_balance<1>(
               bound_tables(bounds), 1,
               CellBalance<double>{
                 size, with_totals<1>(weights.data(), size),
                 std::inner_product(weights.begin(), weights.end(), values.begin(), 0.)},
               values.data()) != 0;
    }
  } // namespace

  TEST(CellLimiter, AllNodesMoveTheSameFractionOfTheirWayToTheBound)
  {
    // Clipping takes 0.2. The room below the upper bound is 2 * 0.5 + 1, of which that is a tenth.
    std::vector<double> values = {1.2, 0.5, 0};
    EXPECT_FALSE(limit_cell({0, 1}, {1, 2, 1}, values));
    EXPECT_LT(largest_difference(values, {1, 0.55, 0.1}), 1e-15);
  }

  TEST(CellLimiter, ANodeWithoutWeightIsOnlyClipped)
  {
    std::vector<double> values = {-3, 0.25, -0.5, 1};
    EXPECT_FALSE(limit_cell({0, infinity}, {0, 0, 1, 1}, values));
    EXPECT_LT(largest_difference(values, {0, 0.25, 0, 0.5}), 1e-15);
  }

  TEST(CellLimiter, TheMassWinsOverBoundsThatCannotHoldIt)
  {
    std::vector<double> values = {2, 0.5};
    EXPECT_TRUE(limit_cell({0, 1}, {1, 1}, values));
    EXPECT_EQ(values, (std::vector{1.25, 1.25}));
  }

  TEST(CellLimiter, RandomCellsKeepTheirBalanceWithinExactBounds)
  {
    Dice dice(8);
    for (int trial = 0; trial < 500; ++trial)
      {
        const double        unit = std::pow(10., dice.below(41) - 20);
        std::vector<double> weights(2 + dice.below(30));
        std::vector<double> values(weights.size());
        std::generate(weights.begin(), weights.end(), [&] { return std::pow(dice.fraction(), 4); });
        std::generate(values.begin(), values.end(), [&] { return unit * dice.fraction(); });
        const auto mean = [&] {
          return std::inner_product(weights.begin(), weights.end(), values.begin(), 0.) /
                 std::accumulate(weights.begin(), weights.end(), 0.);
        };
        const double before = mean();
        const Range  bounds = {before - unit * dice.fraction() / 2,
                               before + unit * dice.fraction() / 2};
        EXPECT_FALSE(limit_cell(bounds, weights, values));
        EXPECT_FALSE(any_outside(bounds, static_cast<int>(values.size()), values.data()));
        EXPECT_NEAR(mean(), before, 1e-14 * unit);
      }
  }

  TEST(CellLimiter, EachLaneIsACellOfItsOwn)
  {
    using Pack            = PackOf<2>;
    const Pack weights[2] = {{1, 1}, {1, 3}};
    Pack       values[2]  = {{1.5, 0.25}, {0, 0.5}};
    EXPECT_EQ(clip_and_balance<2>(bound_tables({0, 1}), 1,
                                  CellBalance<Pack>{2, with_totals<2>(weights, 2), {1.5, 1.75}},
                                  values),
              0U);
    EXPECT_EQ((std::vector{values[0][0], values[1][0], values[0][1], values[1][1]}),
              (std::vector{1., 0.5, 0.25, 0.5}));
  }
} // namespace leeward::test
