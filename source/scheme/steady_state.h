#pragma once

#include "scheme/step_system.h"

namespace leeward
{
  /// Why a steady system has no unique solution, or nothing if no reason is found (doc/method.md,
  /// "Steady states"). Diffusion reaches all of a connected piece of cells, so one cell that is
  /// fed, or reacts, settles the whole piece. Collective.
  std::optional<std::string>
  reason_against_steady_state(const StepSystem &system);
} // namespace leeward
