#pragma once

#include <leeward/output/records.h>
#include <leeward/solver/step_solver.h>

namespace leeward
{
  struct Ending
  {
    /// Why the run ends, or empty if it goes on.
    std::string reason;
    bool        converged = true;
  };

  /// Time/Steady tolerance is relative to `size_of_data`. `volume` is the pore volume.
  Ending
  find_ending(const Problem &problem, const RunState &state, double size_of_data, double volume);

  /// Says why a solve has failed, and what may help.
  std::string
  failed_solve_ending(const Problem &problem, long step, const SolveReport &report);

  /// Adds the L2 norm of the change in one step of pseudo-time.
  void
  add_change(ChangeRecord &record, long step, double change);
} // namespace leeward
