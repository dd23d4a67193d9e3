#pragma once

#include "element/cell_map.h"
#include "mesh/mesh.h"

namespace leeward
{
  /// Finds points in the cells of a mesh, one cell after another.
  class CellSearch
  {
  public:
    explicit CellSearch(const Mesh &mesh);

    struct Candidate
    {
      int cell = -1;

      /// The nearest place on the unit cell.
      Point unit = {};

      /// How far the point lies outside the unit cell. It is zero for a point on a face.
      double excess = infinity;
    };

    void
    move_to(int cell);

    /// Around the current cell, with room for its bulge.
    Extent reach;

    Candidate
    place_of(const Point &point);

    CellMap map;

  private:
    const Mesh &mesh;
    int         cell      = -1;
    bool        is_mapped = false;
  };
} // namespace leeward
