#pragma once

#include <leeward/solver/coarse_correction.h>
#include <leeward/solver/relaxation.h>
#include <leeward/solver/sweep_solver.h>

namespace leeward
{
  /// The same sweeps for a system with diffusion. Every face then couples both ways, so the traces
  /// of all cells join the lagged values as the unknowns of the iteration.
  class DiffusionSolver : public SweepSolver
  {
  public:
    using SweepSolver::SweepSolver;

    void
    prepare(const StepSystem &system) override;
    Sweep *
    start(const Forcing &forcing,
          const Field   &old,
          const Range   &bounds,
          StepSolution  &solution) override;

  private:
    StopRule::Outcome
    iterate(bool is_limited, StopRule rule, Iteration &step) override;

    /// One correction, from the lagged values and the traces as they are. Sets the residual, and
    /// returns what the lagged faces would now receive.
    std::vector<double>
    sweep_once(Iteration &step);

    /// Each of these goes on until `rule` ends it. The first also ends, with go_on, when it is
    /// slow.
    StopRule::Outcome
    relax(StopRule rule, Iteration &step);
    StopRule::Outcome
    accelerate(bool is_limited, StopRule rule, Iteration &step);

    std::optional<CoarseCorrection> coarse;
    Relaxation                      relaxation;

    /// The largest magnitude of a fixed value.
    double fixed_scale = 0;
  };
} // namespace leeward
