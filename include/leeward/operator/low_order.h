#pragma once

#include <leeward/flow/multigrid.h>
#include <leeward/operator/step_system.h>

namespace leeward
{
  /// A finite volume scheme on the nodes that resembles the last layer of a system with diffusion,
  /// with `shift` in place of the time derivative. Its rows are in cell order, and not divided by
  /// the masses. A node on a face stands for the trace there, which lies a little inside the cell.
  /// Collective.
  Network
  low_order_network(const StepSystem &system, double shift);
} // namespace leeward
