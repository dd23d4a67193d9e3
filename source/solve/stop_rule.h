#pragma once

#include <leeward/base/range.h>

#include <climits>
#include <tuple>

namespace leeward
{
  /// Decides from its residuals when an iteration ends. All solvers use this one rule. A residual
  /// has stalled for as many checks as have passed since it last halved.
  class StopRule
  {
  public:
    enum class Outcome
    {
      go_on,

      /// At the target, or stalled so near it that round-off is the cause.
      converged,

      /// Stalled far from the solution.
      stalled,

      /// Out of iterations, or not finite.
      failed
    };

    /// A residual that stalls within this many tolerances is round-off.
    static constexpr double tolerances_of_round_off = 100;

    /// Round-off shows after a stall of more than `patience` checks. Near its upper end, it takes
    /// up to 25 times as many.
    StopRule(const int most_iterations, const int patience)
      : most_iterations(most_iterations)
      , patience(patience)
    {
    }

    struct Aim
    {
      double target;

      /// The largest residual that round-off can explain.
      double round_off;

      /// The longest stall above that which may still lead somewhere.
      int longest_stall = INT_MAX;
    };

    Outcome
    after(const int iterations, const double residual, const Aim &aim)
    {
      ++stall;
      if (residual < best / 2)
        std::tie(best, stall) = std::pair(residual, 0);
      const bool is_round_off = residual <= aim.round_off;
      if (residual <= aim.target ||
          (is_round_off && stall > patience * std::max(1., 25 * residual / aim.round_off)))
        return Outcome::converged;
      if (iterations >= most_iterations || !std::isfinite(residual))
        return Outcome::failed;
      return !is_round_off && stall > aim.longest_stall ? Outcome::stalled : Outcome::go_on;
    }

    /// For an iteration that knows better than its residual that it is getting on.
    void
    note_progress()
    {
      best = infinity;
    }

    /// The residual when it last halved.
    double best = infinity;

  private:
    int most_iterations;
    int patience;
    int stall = 0;
  };
} // namespace leeward
