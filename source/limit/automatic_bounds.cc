#include "base/thresholds.h"
#include "case/problem_data.h"

#include <leeward/output/records.h>

namespace leeward
{
  Range
  BoundHistory::implied() const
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

  Range
  BoundHistory::bounds(const ScalarEquation &equation) const
  {
    return {equation.lower_bound.value_or(implied().lower),
            equation.upper_bound.value_or(implied().upper)};
  }

  bool
  BoundHistory::opposes(const ScalarEquation &equation, const Range &means) const
  {
    const Range  given = bounds(equation);
    const double margin =
      threshold::opposed_excess * std::max(given.magnitude(), means.magnitude());
    return (implied().lower < given.lower && means.lower < given.lower - margin) ||
           (implied().upper > given.upper && means.upper > given.upper + margin);
  }
} // namespace leeward
