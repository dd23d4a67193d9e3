#pragma once

#include <leeward/base/range.h>
#include <leeward/problem/problem.h>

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

      /// Stalled far from the solution. Only an impatient rule says so.
      stalled,

      /// Out of iterations, or not finite.
      failed
    };

    StopRule(const SolverSettings &settings, const double target, const bool is_impatient)
      : settings(settings)
      , target(target)
      , is_impatient(is_impatient)
    {
    }

    /// `sweeps` counts all those of the step.
    Outcome
    after(int sweeps, double residual);

  private:
    const SolverSettings &settings;
    double                target;
    bool                  is_impatient;

    /// When the residual last halved.
    double best_residual = infinity;
    int    best_sweep    = 0;
  };
} // namespace leeward
