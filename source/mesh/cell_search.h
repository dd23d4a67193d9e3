#pragma once

#include "element/cell_map.h"
#include "mesh/mesh.h"
#include "mesh/water_column.h"

namespace leeward
{
  /// Finds points in the cells of a mesh, one cell after another.
  class CellSearch
  {
  public:
    /// The time matters only under a water table that moves.
    explicit CellSearch(const Mesh &mesh, double time = 0);

    struct Candidate
    {
      int cell = -1;

      /// The nearest place on the unit cell. For a polyhedron, it is the place on its equivalent
      /// box.
      Point unit = {};

      /// How far the point lies outside the unit cell. It is zero for a point on a face.
      double excess = infinity;
    };

    void
    move_to(int cell);

    /// Around the current cell, with room for its bulge.
    Extent reach;

    Candidate
    place_of(Point point);

    /// The weights of a cell's nodal values at a place.
    std::vector<double>
    weights_at(const Candidate &place) const;

  private:
    const Mesh &mesh;
    CellMap     map;

    /// In a layered aquifer: the water of all cells, and the heights of the current one.
    std::vector<CellWater>     water;
    std::optional<WaterColumn> column;
    int                        cell      = -1;
    bool                       is_mapped = false;
  };
} // namespace leeward
