#pragma once

#include "output/snapshot.h"

#include <cstdint>
#include <vector>

namespace leeward
{
  /// The true shapes of this rank's polygons or polyhedra, in VTK's terms. Each cell has points of
  /// its own.
  struct PolyhedralDrawing
  {
    explicit PolyhedralDrawing(const Snapshot &snapshot);

    /// The polynomial of each cell at its points, clipped to the bounds.
    std::vector<double>
    values_of(int component) const;

    /// Three coordinates for each point.
    std::vector<double> coordinates;

    /// For each cell, where its points end. In 3D also the stream of its faces, and where that
    /// ends.
    std::vector<std::int64_t> offsets;
    std::vector<std::int64_t> faces;
    std::vector<std::int64_t> face_offsets;

  private:
    const Snapshot &snapshot;

    /// For each point, its index among those of the FacetedCells.
    std::vector<std::uint32_t> points;
  };

  /// The height at which a picture shows a height of the mesh in a cell. They differ under a water
  /// table.
  double
  true_height(const Snapshot &snapshot, int cell, double height);
} // namespace leeward
