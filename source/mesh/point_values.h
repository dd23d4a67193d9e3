#pragma once

#include "mesh/mesh.h"

namespace leeward
{
  /// How the value at a point follows from those at the nodes.
  struct PointInMesh
  {
    /// Negative on all ranks but one.
    int                 cell = -1;
    std::vector<double> weights;

    /// Whether any rank has the point.
    bool is_inside = false;
  };

  /// A point on a face belongs to the cell with the lowest global index. Collective.
  std::vector<PointInMesh>
  locate_points(const Mesh &mesh, const std::vector<Point> &points, double time = 0);

  /// Finds probes in the mesh. A probe outside the mesh is bad input, reported under `origin`.
  std::vector<PointInMesh>
  find_points(const Mesh               &mesh,
              const std::vector<Point> &points,
              const std::string        &origin,
              double                    time = 0);
} // namespace leeward
