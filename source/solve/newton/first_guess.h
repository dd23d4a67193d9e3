#pragma once

#include "solve/newton/nonlinear_step.h"
#include "solve/step_solver.h"

namespace leeward
{
  /// Where Newton's method starts in a whole step with nonlinear laws. Ahead of a front the waves
  /// may stand still, and that method then moves the front by one node at a time. A sweep takes it
  /// all the way, and so do finite volumes on polyhedra. All functions are collective.
  class FirstGuess
  {
  public:
    explicit FirstGuess(SolverSetup setup);

    void
    prepare(const StepSystem &step, const Schedule &schedule);

    /// Starts the equations too. Where diffusion dominates, the `old` state is the closer guess.
    NonlinearStep::Iterate
    find(const StepData               &data,
         const NonlinearStep::Iterate &old,
         const CellBatches            &batches,
         NonlinearStep                &equations,
         StepSolution                 &scratch);

  private:
    std::unique_ptr<StepSolver> sweeps;
    std::optional<StepSystem>   system;
  };
} // namespace leeward
