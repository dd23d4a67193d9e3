#pragma once

#include <leeward/mesh/geometry.h>

namespace leeward
{
  /// The cells of this rank: how they connect, and their geometry.
  class Mesh : public Topology
  {
  public:
    /// Collective.
    Mesh(MappedTriangulation source, int degree, const Communicator &communicator);

    /// On a box. Collective.
    Mesh(const Grid &grid, int degree, const Communicator &communicator);

    const Geometry geometry;

    double
    volume(const int cell) const
    {
      return geometry.volume(cell);
    }

    double
    coordinate(const int cell, const int axis, const int node) const
    {
      return geometry.coordinate(cell, axis, node);
    }

    /// The nodes of all local cells, in cell order.
    PointSet
    nodes() const;

    // The rest serves programs that were written for release 1.0, and holds on a box only. The
    // solver uses none of it.

    const Grid grid;

    static constexpr int boundary = -1;

    double
    width(int cell, int axis) const;
    unsigned int
    coordinate_index(int cell, int axis, int node) const;
    bool
    is_on_side(int cell, int face) const;

    /// A local cell, `boundary`, or a code below that for which remote_face() gives an index.
    int
    neighbor(int cell, int face) const;
    static bool
    is_remote(int neighbor);
    static int
    remote_face(int neighbor);
  };
} // namespace leeward
