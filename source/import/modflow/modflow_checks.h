#pragma once

#include "import/modflow/modflow_files.h"

#include <leeward/base/log.h>

// Whether a MODFLOW budget holds all that transport needs. Each refusal names the setting to
// change.
namespace leeward
{
  /// Makes the steps cover the time without gaps. A steady period needs only one saved step, which
  /// then holds to the period's end. Any other gap is refused.
  void
  close_gaps_in_time(ModflowBudget &budget, Log &log);

  /// Refuses a budget in which a cell's flows do not add up. Returns those of the `frames` in which
  /// the flow is only what MODFLOW's solver has left of a period of rest.
  std::set<int>
  check_balances(const ModflowGrid      &grid,
                 const ModflowBudget    &budget,
                 const std::vector<int> &frames,
                 Log                    &log);

  /// Refuses a step without saturations if cells may be partly full. Returns whether it is such a
  /// step, which only a resumed run can have.
  bool
  check_saturations(const ModflowGrid         &grid,
                    const std::string         &grid_path,
                    const ModflowBudget       &budget,
                    const ModflowBudget::Step &step,
                    Log                       &log);
} // namespace leeward
