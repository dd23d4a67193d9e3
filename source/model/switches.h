#pragma once

#include "expression/formula.h"

#include <set>

namespace leeward
{
  /// The unknowns that a formula with ramps reads after its species.
  struct RampInputs
  {
    int n_species;

    int
    size(const int species) const
    {
      return n_species + species;
    }

    /// The relative width of the ramps, and the square of the share of a ramp over which its kinks
    /// are rounded. A ramp that starts where a species is 0 is not rounded.
    int
    width() const
    {
      return 2 * n_species;
    }

    int
    rounding() const
    {
      return width() + 1;
    }

    int
    end() const
    {
      return rounding() + 1;
    }
  };

  /// Replaces each jump that a formula makes at some value of a species with a steep ramp
  /// (doc/method.md, "Rates that switch"). At the value itself, the result is what the formula
  /// says. The species are the first unknowns.
  Formula::Pointer
  with_ramps(const Formula::Pointer &formula, const RampInputs &inputs);

  /// The formula with `u > 0` for `u >= 0`, and `u <= 0` for `u < 0`, for these unknowns. A sink
  /// that is written in either way then stops at zero, and not just below.
  Formula::Pointer
  switched_above_zero(const Formula::Pointer &formula, const std::set<int> &unknowns);
} // namespace leeward
