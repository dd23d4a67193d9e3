#pragma once

#include <leeward/base/range.h>
#include <leeward/base/thresholds.h>
#include <leeward/limiter/limiter_tables.h>
#include <leeward/problem/problem.h>

namespace leeward
{
  /// What the automatic bounds know of a run so far (doc/method.md, "Automatic bounds").
  struct BoundHistory
  {
    /// The initial values, the inflow values and fixed values, and s / beta.
    Range data;

    /// Whether some cell has had a net outflow. From then on only the sign of the data is safe.
    bool has_divergence = false;

    /// The bounds that the data imply.
    Range
    implied() const
    {
      Range automatic = data;
      if (data.lower > data.upper)
        automatic = {0, 0};
      else if (has_divergence)
        automatic = {data.lower >= 0 ? 0 : -infinity, data.upper <= 0 ? 0 : infinity};

      // A source without reaction makes s / beta infinite, which can only open a bound.
      if (automatic.lower == infinity)
        automatic.lower = 0;
      if (automatic.upper == -infinity)
        automatic.upper = 0;
      return automatic;
    }

    /// The user's bounds, and the automatic bound on a side where the user gave none.
    Range
    bounds(const ScalarEquation &equation) const
    {
      return {equation.lower_bound.value_or(implied().lower),
              equation.upper_bound.value_or(implied().upper)};
    }

    /// Whether cell means lie well beyond a given bound that the data do not imply.
    bool
    opposes(const ScalarEquation &equation, const Range &means) const
    {
      const Range  given = bounds(equation);
      const double margin =
        threshold::opposed_excess * std::max(given.magnitude(), means.magnitude());
      return (implied().lower < given.lower && means.lower < given.lower - margin) ||
             (implied().upper > given.upper && means.upper > given.upper + margin);
    }
  };

  inline BoundTables
  bound_tables(const Range &bounds)
  {
    return {bounds.lower, bounds.upper, bounds.magnitude()};
  }
} // namespace leeward
