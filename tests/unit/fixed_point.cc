#include "solve/anderson.h"
#include "solve/fixed_point.h"

#include "support.h"

// The iteration on cycles, on maps whose fixed points are known.
namespace leeward::test
{
  namespace
  {
    using Values = std::vector<double>;

    /// A ring of cells, of which each passes 99.9% of its distance from the fixed point on to the
    /// next. Plain iteration would take 30,000 rounds. The fixed point is unit * (1, 2, 3, ...).
    Values
    round_a_ring(const Values &x, const double unit)
    {
      Values image(x.size());
      for (std::size_t i = 0, before = x.size() - 1; i < x.size(); before = i++)
        image[i] = unit * static_cast<double>(i + 1) +
                   0.999 * (x[before] - unit * static_cast<double>(before + 1));
      return image;
    }

    /// The outcome, and the sweep in which it came, for residuals that are a function of the sweep.
    std::pair<StopRule::Outcome, int>
    end_of(const std::function<double(int)> &residual, const bool has_rescue)
    {
      StopRule rule(500, 8);
      for (int sweep = 1;; ++sweep)
        if (const StopRule::Outcome outcome =
              rule.after(sweep, residual(sweep), {1e-11, 1e-8, has_rescue ? 40 : INT_MAX});
            outcome != StopRule::Outcome::go_on)
          return {outcome, sweep};
    }
  } // namespace

  TEST(Anderson, AnAffineMapTakesAsManyStepsAsGmresInAnyUnit)
  {
    for (const double unit : {1e-200, 1., 1e200})
      {
        Anderson anderson(Communicator(MPI_COMM_SELF), 20, true, unit);
        Values   x(6);
        for (std::size_t step = 0; step <= x.size(); ++step)
          x = anderson.next(x, round_a_ring(x, unit));
        for (std::size_t i = 0; i < x.size(); ++i)
          EXPECT_NEAR(x[i] / unit, static_cast<double>(i + 1), 1e-9);
      }
  }

  TEST(Anderson, OneSecantIsTheSecantMethod)
  {
    Anderson anderson(Communicator(MPI_COMM_SELF), 1, false, 1);
    Values   x = {1};
    for (int step = 0; step < 7; ++step)
      x = anderson.next(x, {std::cos(x[0])});
    EXPECT_NEAR(x[0], 0.7390851332151607, 1e-15); // the Dottie number
  }

  TEST(Anderson, ItClosesInOnASteepRamp)
  {
    for (const double start : {0.03, 0.137, 0.3, 0.62, 0.9})
      {
        Anderson anderson(Communicator(MPI_COMM_SELF), 20, false, 1);
        Values   x = {0};
        for (int step = 0; step < 60; ++step)
          x = anderson.next(x, {std::clamp(1 - 1000 * (x[0] - start), 0., 1.)});
        EXPECT_NEAR(x[0], (1 + 1000 * start) / 1001, 1e-12) << start;
      }
  }

  TEST(Anderson, ItRecoversFromAKink)
  {
    // Clipping at 4 leaves the fixed point 1, 2, 3, 4 as it is, but bends the way there.
    Anderson anderson(Communicator(MPI_COMM_SELF), 20, false, 1);
    Values   x = {9, -5, 8, 0};
    for (int step = 0; step < 60; ++step)
      {
        Values image = round_a_ring(x, 1);
        for (double &value : image)
          value = std::min(value, 4.);
        x = anderson.next(x, image);
      }
    EXPECT_LT(largest_difference(x, {1, 2, 3, 4}), 1e-9);
  }

  TEST(FixedPoint, ItEndsAtTheFixedPointOrSaysThatItHasStalled)
  {
    SolverSettings settings;
    settings.tolerance          = 1e-12;
    settings.maximum_iterations = 1000;
    const auto solve            = [&](const std::function<Values(const Values &)> &map, Values &x,
                           const std::optional<Range> &bounds, const std::optional<double> &slope) {
      return find_fixed_point({[&](Values &values, double, bool) { return map(values); }, x.size(),
                               1, 1e-13, bounds, slope, bounds.has_value()},
                                         settings, Communicator(MPI_COMM_SELF), x, map(x));
    };
    const auto ring = [](const Values &x) { return round_a_ring(x, 1); };

    Values x(4);
    EXPECT_LT(solve(ring, x, std::nullopt, std::nullopt).evaluations, 12);
    EXPECT_LT(largest_difference(x, {1, 2, 3, 4}), 1e-9);

    x = {7};
    EXPECT_EQ(solve(ring, x, std::nullopt, 0.999).evaluations, 2);
    EXPECT_NEAR(x[0], 1, 1e-11);

    // This map jumps across the diagonal, and so has no fixed point.
    x = {0};
    EXPECT_EQ(solve([](const Values &values) { return Values{values[0] < 0.5 ? 1. : 0.}; }, x,
                    Range{0, 1}, std::nullopt)
                .outcome,
              StopRule::Outcome::stalled);
    EXPECT_TRUE(x[0] >= 0 && x[0] <= 1);
  }

  TEST(StopRule, AFallingResidualEndsAtTheTarget)
  {
    EXPECT_EQ(end_of([](const int sweep) { return 2 * std::pow(0.1, sweep); }, true),
              std::pair(StopRule::Outcome::converged, 12));
  }

  TEST(StopRule, AStallNearTheToleranceIsRoundOff)
  {
    const auto [soon, first]   = end_of([](int) { return 1e-10; }, true);
    const auto [later, second] = end_of([](int) { return 5e-9; }, true);
    EXPECT_EQ(soon, StopRule::Outcome::converged);
    EXPECT_EQ(later, StopRule::Outcome::converged);
    EXPECT_LT(first, second);
  }

  TEST(StopRule, AStallFarFromItAsksForTheRescueOrFails)
  {
    for (const double residual : {1e-2, 1e-7})
      {
        EXPECT_EQ(end_of([&](int) { return residual; }, true).first, StopRule::Outcome::stalled);
        EXPECT_EQ(end_of([&](int) { return residual; }, false),
                  std::pair(StopRule::Outcome::failed, 500));
      }
  }

  TEST(StopRule, SlowProgressIsNoStall)
  {
    EXPECT_EQ(end_of([](const int sweep) { return std::pow(0.93, sweep); }, true).first,
              StopRule::Outcome::converged);
  }

  TEST(StopRule, AResidualThatIsNotFiniteFailsAtOnce)
  {
    for (const double residual : {infinity, std::nan("")})
      EXPECT_EQ(end_of([&](int) { return residual; }, true),
                std::pair(StopRule::Outcome::failed, 1));
  }
} // namespace leeward::test
