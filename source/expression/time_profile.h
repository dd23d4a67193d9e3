#pragma once

#include "base/point.h"
#include "expression/formula.h"

// How a formula of t, and at most of the coordinates besides, varies in time.
namespace leeward
{
  /// The enclosure of a formula over a box in space and an interval of time.
  Range
  values_within(const Formula &formula, const Extent &where, const Range &times);

  struct TimeProfile
  {
    /// Of the values that were found.
    Range values;

    /// Of the lower and of the upper end of the enclosure in space.
    Range integrals = {0, 0};
  };

  /// Samples by bisection, until the integrals are known to about `doubt` and interval arithmetic
  /// rules out pulses higher than `height`, or until it has split `most_splits` intervals.
  TimeProfile
  profile_in_time(const Formula &formula,
                  const Extent  &where,
                  const Range   &times,
                  double         doubt,
                  double         height,
                  int            most_splits);

  /// The first time at which a formula of t alone, which is constant between its jumps, does jump.
  /// It is infinite if there is none.
  double
  first_jump(const Formula &formula, const Range &times);
} // namespace leeward
