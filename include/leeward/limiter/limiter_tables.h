#pragma once

#include <cstdint>

// What the SIMD kernels take and give about bounds, as plain data.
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

  /// What a step left in one batch. A batch that is solved again overwrites it.
  struct BatchSummary
  {
    double min;
    double max;
    double mean_min;
    double mean_max;
    double mass;

    /// The lanes that a limiter changed, and those with a node beyond a bound.
    std::uint8_t limited;
    std::uint8_t out_of_bounds;
  };
} // namespace leeward
