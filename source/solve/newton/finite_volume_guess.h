#pragma once

#include "scheme/forcing.h"
#include "solve/krylov/cell_batches.h"

namespace leeward
{
  /// A first guess for a step with nonlinear laws on polyhedra, in cell order: the old values,
  /// shifted by what upwind finite volumes do to each cell's mean. Each time node is one step of
  /// backward Euler after the one before, and the cells come in the order of the batches.
  /// Collective.
  std::vector<double>
  finite_volume_guess(const StepSystem &system, const StepData &step, const CellBatches &batches);
} // namespace leeward
