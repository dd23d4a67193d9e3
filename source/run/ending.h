#pragma once

#include "run/state.h"
#include "solve/step_solver.h"

namespace leeward
{
  struct Ending
  {
    /// Why the run ends, or empty if it goes on.
    std::string reason;
    bool        converged = true;
  };

  Ending
  find_ending(const ProblemData &problem, const RunState &state, const States &species);

  /// Says why a solve has failed, and what may help.
  std::string
  failed_solve_ending(const ProblemData &problem, long step, const SolveReport &report);

  /// Adds the L2 norm of the change in one step of pseudo-time.
  void
  add_change(ChangeRecord &record, long step, double change);
} // namespace leeward
