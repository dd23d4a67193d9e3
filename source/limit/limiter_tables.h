#pragma once

#include "element/tensor_index.h"

// What the SIMD kernels need to know of the bounds, as plain data.
namespace leeward
{
  /// Bounds may be infinite.
  struct BoundTables
  {
    double lower;
    double upper;

    /// The largest magnitude of a finite bound, to which round-off is relative.
    double scale;
  };

  /// A cell that holds a peak has a small width. So its bend, the mean of its corners less its own
  /// mean, counts as a width so many times its size: toward the side to which the cell bulges, and
  /// away from it. Half as much flattens a Gaussian of one to three cells, and twice as much lets
  /// fronts ring. Only degree 3 can afford the far side, which keeps narrower peaks.
  struct BendWeights
  {
    double toward;
    double away;
  };

  constexpr BendWeights
  bend_weights(const int degree)
  {
    return {degree > 2 ? 7. : 17., degree == 3 ? 7. : 0.};
  }

  /// The scheme in time, by which local bounds follow a reaction or a source through a step.
  struct TimeTables
  {
    /// StepSystem::time_coupling().
    double coupling[max_time_nodes][max_time_nodes];

    /// From the start of the step to each time node.
    double elapsed[max_time_nodes];

    /// Zero in steady mode.
    double inverse_dt;
  };
} // namespace leeward
