#pragma once

#include <leeward/output/records.h>

namespace leeward
{
  struct Verdict
  {
    /// Why the run ends, or empty if it goes on.
    std::string ending;
    bool        converged = true;
  };

  /// Time/Steady tolerance is relative to `size_of_data`.
  Verdict
  judge_run(const Problem &problem, const RunState &state, double size_of_data);

  /// Adds the L2 norm of the change in one step of pseudo-time.
  void
  add_change(ChangeRecord &record, long step, double change);
} // namespace leeward
