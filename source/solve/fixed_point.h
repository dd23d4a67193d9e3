#pragma once

#include "case/problem_data.h"
#include "solve/stop_rule.h"

#include <leeward/base/communicator.h>

namespace leeward
{
  /// The equation x = G(x), for a vector of which each rank has a part.
  struct FixedPointProblem
  {
    using Values = std::vector<double>;

    /// Returns G(x), and may change x to the values that it has really used. `scale` is the size of
    /// the values. If `is_plain`, x is the image of the iterate before, and not an extrapolation.
    std::function<Values(Values &x, double scale, bool is_plain)> map;

    /// Over all ranks.
    std::uint64_t n_unknowns;

    /// The residual is max |G(x) - x|, relative to `scale` or to max |G(x)| if that is larger. The
    /// iteration aims at `target`.
    double scale;
    double target;

    /// Set if a limiter acts within G. Extrapolations then stay within these bounds. Without a
    /// limiter, G is affine.
    std::optional<Range> limiter_bounds;

    /// The slope of G, if it is affine with one unknown. The fixed point then follows directly.
    std::optional<double> slope;

    /// Whether the caller has another way to solve, so that the iteration may end as stalled.
    bool has_rescue = false;
  };

  /// The residual against which a stall is judged. It is below Solver/Tolerance if the iteration
  /// aims far below that, as it does where an error goes round a cycle many times.
  double
  tolerance_for(double target, const SolverSettings &settings);

  struct FixedPointResult
  {
    StopRule::Outcome outcome = StopRule::Outcome::go_on;

    /// Of the map.
    int    evaluations = 0;
    double residual    = infinity;
  };

  /// Iterates from x and `image` = G(x), first plainly and then with Anderson's acceleration
  /// (doc/method.md, "Cycles"). The last evaluation of the map belongs to the x that it leaves.
  /// Evaluations of an earlier attempt count as `spent`. Collective.
  FixedPointResult
  find_fixed_point(const FixedPointProblem &problem,
                   const SolverSettings    &settings,
                   const Communicator      &communicator,
                   std::vector<double>     &x,
                   std::vector<double>      image,
                   int                      spent = 0);
} // namespace leeward
