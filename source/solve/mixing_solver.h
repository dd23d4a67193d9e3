#pragma once

#include "solve/step_solver.h"

namespace leeward
{
  /// Solves a step until its inflows bring back what leaves in that same step. `solve_step` samples
  /// the inflows for the values in `mixing`, and writes `solution`. At the end, `mixing` has the
  /// values of that solution, which differ from those that it used by the tolerance. Collective.
  SolveReport
  solve_with_mixing(const StepSystem                   &system,
                    const StepData                     &data,
                    const SolverSettings               &settings,
                    const std::function<SolveReport()> &solve_step,
                    const StepSolution                 &solution,
                    Mixing                             &mixing);
} // namespace leeward
