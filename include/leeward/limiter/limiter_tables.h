#pragma once

#include <leeward/element/tensor_index.h>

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
