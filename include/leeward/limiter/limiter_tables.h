#pragma once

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

} // namespace leeward
