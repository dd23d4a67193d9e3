#pragma once

#include <leeward/scheme/step_system.h>

namespace leeward
{
  /// Why a steady system has no unique solution, if it finds that. Diffusion reaches all of a
  /// connected piece of cells, so one of them that is fed, or reacts, settles them all. Collective.
  std::optional<std::string>
  reason_against_steady_state(const StepSystem &system);
} // namespace leeward
