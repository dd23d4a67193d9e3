#pragma once

#include <algorithm>
#include <cmath>

namespace leeward
{
  /// Nodes can hop on and off the ramp of a threshold for ever. Newton's method then follows a path
  /// of smoothed ramps to the true one, as an interior-point method does (doc/method.md, "Rates
  /// that switch"). This class gives each step its Kinetics::set_smoothing().
  class SmoothingPath
  {
  public:
    /// A smoothing that `stays` is no path, and the iteration converges with it.
    SmoothingPath(const double first, const bool stays)
      : smoothing(first)
      , has_begun(first > 0)
      , stays(stays)
    {
    }

    double smoothing;
    bool   has_begun;

    bool
    is_under_way() const
    {
      return smoothing > 0 && !stays;
    }

    /// `step` is the latest one, relative to the values. Returns whether the smoothing has changed.
    bool
    advance(const double step, const bool is_stalled)
    {
      const double before = smoothing;
      if (is_stalled && !has_begun)
        smoothing = std::min(widest, step * step);
      else if (is_under_way() && smoothing < finest)
        smoothing = 0;
      else if (is_under_way() && step < near_the_path * std::sqrt(smoothing))
        smoothing *= reduction;
      has_begun = has_begun || is_stalled;
      return smoothing != before;
    }

    /// For a smoothing whose change no longer shows. The next step has none.
    void
    finish()
    {
      smoothing = std::min(smoothing, finest / 2);
    }

  private:
    /// Values at the foot of a ramp move by the root of the smoothing.
    static constexpr double widest        = 1e-2;
    static constexpr double finest        = 1e-17;
    static constexpr double reduction     = 0.2;
    static constexpr double near_the_path = 10;

    const bool stays;
  };
} // namespace leeward
