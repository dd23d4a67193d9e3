#pragma once

#include "scheme/step_system.h"

namespace leeward
{
  /// This rank's cells in the order of an incomplete factorisation: each after its upwind
  /// neighbours, but for the cuts in cycles, and in wavefronts where nothing flows. Of all orders
  /// that put the same cell first at each face, this one keeps closest to the order in memory.
  std::vector<int>
  elimination_order(const StepSystem &system);
} // namespace leeward
