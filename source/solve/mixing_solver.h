#pragma once

#include "scheme/mixing.h"
#include "solve/step_solver.h"

namespace leeward
{
  /// A species whose inflows name mixtures. Its bounds may widen from solve to solve.
  struct MixedSpecies
  {
    const StepSystem      &system;
    const Field           &old;
    std::function<Range()> bounds;
    const StepSolution    &solution;
    Mixing                &mixing;
  };

  /// Solves a step until its inflows bring back what leaves in that same step. `solve_step` samples
  /// the inflows for the values in each `mixing`, and writes the solutions. At the end, each
  /// `mixing` has the values of its solution, which differ from those that it used by the
  /// tolerance. Collective.
  SolveReport
  solve_with_mixing(const std::vector<MixedSpecies>    &species,
                    const SolverSettings               &settings,
                    const std::function<SolveReport()> &solve_step);
} // namespace leeward
