#pragma once

#include <leeward/base/range.h>
#include <leeward/problem/problem.h>

namespace leeward
{
  /// The residual against which a stall is judged. It is below Solver/Tolerance if the iteration
  /// aims far below that, as it does where an error goes round a cycle many times.
  double
  tolerance_for(double target, const SolverSettings &settings);

  /// Decides, from its relative residuals, when an iteration of sweeps ends (doc/method.md,
  /// "Cycles").
  class StopRule
  {
  public:
    enum class Outcome
    {
      go_on,

      /// At the target, or stalled so near the tolerance that round-off is the cause.
      converged,

      /// Stalled far from the solution. Only an iteration that has a rescue says so.
      stalled,

      /// Out of iterations, or not finite.
      failed
    };

    StopRule(const SolverSettings &settings, const double target, const bool has_rescue)
      : settings(settings)
      , target(target)
      , has_rescue(has_rescue)
    {
    }

    /// `sweeps` counts all sweeps of the step, including those of an earlier attempt.
    Outcome
    after(int sweeps, double residual);

  private:
    const SolverSettings &settings;
    double                target;
    bool                  has_rescue;

    /// When the residual last halved.
    double best_residual = infinity;
    int    best_sweep    = 0;
  };
} // namespace leeward
