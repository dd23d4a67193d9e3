#pragma once

#include "scheme/batch/simd.h"

namespace leeward
{
  /// The error of a cell is taken as this many times what its rate of convergence predicts.
  constexpr double cell_error_safety = 10;

  /// Within this many times the rounding of its increment, the iteration needs a new residual.
  constexpr double near_noise = 10;

  /// A cell's corrections must stay below `cell_head_start` times the first, shrinking by
  /// `slowest_cell_contraction` in each iteration. Otherwise LU is cheaper.
  constexpr double cell_head_start          = 8;
  constexpr double slowest_cell_contraction = 0.5;

  /// Decides, lane by lane, when the iteration within a cell ends. All norms are sums, not maxima,
  /// so that a singular preconditioner's NaN is not lost.
  template <typename Pack>
  class CellConvergence
  {
  public:
    /// Errors far below `least_norm` do not matter.
    LEEWARD_INLINE
    CellConvergence(const LaneSet lanes, const double tolerance, const Pack least_norm)
      : pending(lanes)
      , tolerance(tolerance)
      , least_norm(least_norm)
    {
    }

    /// The lanes that go on, and the lanes that were given up. A lane with a NaN is given up.
    LaneSet pending;
    LaneSet too_slow = 0;

    /// Takes the norms of a correction and of the corrected values. `noise` is an error that the
    /// iteration cannot see. Returns the pending lanes that the noise now holds up.
    LEEWARD_INLINE LaneSet
    update(const Pack change, const Pack norm, const Pack noise = Pack())
    {
      using Scalar = ScalarOf<Pack>;
      const Pack error =
        is_first ? change :
                   smaller(change, Scalar(cell_error_safety) * change * (change / previous));
      const Pack    goal = tolerance * larger(norm, least_norm);
      const LaneSet has_stalled =
        is_first ? 0 : lanes_below(Scalar(slowest_cell_contraction) * previous, change);

      allowed =
        is_first ? Scalar(cell_head_start) * change : Scalar(slowest_cell_contraction) * allowed;
      previous = change;
      is_first = false;
      pending &= ~lanes_below(larger(error, noise), goal);
      too_slow |= pending & ~lanes_below(change, allowed);
      pending &= ~too_slow;
      return pending & lanes_below(error, Scalar(near_noise) * noise) &
             (has_stalled | lanes_below(goal, noise));
    }

  private:
    ScalarOf<Pack> tolerance;
    bool           is_first = true;
    Pack           least_norm;
    Pack           previous = {};
    Pack           allowed  = {};
  };
} // namespace leeward
