#pragma once

#include <leeward/base/range.h>
#include <leeward/problem/problem.h>

#include <climits>

namespace leeward
{
  /// Decides, from its relative residuals, when an iteration of sweeps ends.
  class StopRule
  {
  public:
    enum class Outcome
    {
      go_on,

      /// At the target, or stalled so near the tolerance that round-off is the cause.
      converged,

      /// Stalled far from the solution. Only a rule with an end to its patience says so.
      stalled,

      /// Out of iterations, or not finite.
      failed
    };

    /// An iteration has stalled if its residual has not halved in this many sweeps.
    static constexpr int least_patience   = 8;
    static constexpr int endless_patience = INT_MAX;

    StopRule(const SolverSettings &settings, const double target, const int patience)
      : settings(settings)
      , target(target)
      , patience(patience)
    {
    }

    /// `sweeps` counts all those of the step.
    Outcome
    after(int sweeps, double residual);

  private:
    const SolverSettings &settings;
    double                target;
    int                   patience;

    /// When the residual last halved.
    double best_residual = infinity;
    int    best_sweep    = 0;
  };
} // namespace leeward
