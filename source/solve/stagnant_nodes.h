#pragma once

#include "solve/step_solver.h"

namespace leeward
{
  /// Gives each stagnant node of a steady solution the value that the other nodes of its cell
  /// imply, clipped to `range`. The equation of such a node is void, or ties it to the other nodes
  /// so weakly that it magnifies their errors. No other cell reads the node, and it has no weight
  /// in the balance.
  void
  extrapolate_stagnant_nodes(const StepSystem &system,
                             const Kernels    &kernels,
                             const Range      &range,
                             const Range      &bounds,
                             StepSolution     &solution);

  /// Extrapolates to the nodes on the axis of symmetry, at the end of any step.
  void
  extrapolate_to_axis(const StepSystem &system,
                      const Kernels    &kernels,
                      const Range      &range,
                      const Range      &bounds,
                      StepSolution     &solution);
} // namespace leeward
