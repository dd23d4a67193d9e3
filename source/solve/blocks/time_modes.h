#pragma once

#include "scheme/step_system.h"

namespace leeward
{
  /// There are no modes if the coefficients change their shape within the step, or their size so
  /// much that the modes would cost digits.
  std::optional<TimeModes>
  find_time_modes(const StepSystem &system);
} // namespace leeward
