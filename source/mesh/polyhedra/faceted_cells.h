#pragma once

#include "base/point.h"

#include <cstdint>
#include <vector>

namespace leeward
{
  /// Some polygons or polyhedra, each with the facets that bound it. A facet is an edge in 2D, and
  /// in 3D a bilinear piece of one of the user's faces. Each of its two cells has it as a side,
  /// with corners that match one to one. The corners may lie at other places for the two cells, as
  /// across a periodic axis or a step in a layer.
  struct FacetedCells
  {
    struct Side
    {
      /// They go anticlockwise as seen from outside the facet's owner.
      std::array<std::uint32_t, 4> corners;

      /// The face of the PolyMesh, and the facet's share of that face's area.
      std::uint32_t face;
      double        share;

      /// The area of that face, which is less than that of its facets if it is warped.
      double area_of_face;

      /// The part of the boundary, or the other cell's index in the whole mesh, and that cell's
      /// number for the facet.
      int           across;
      std::uint16_t face_across;
      bool          is_owner : 1;
      bool          is_boundary : 1;
      bool          is_seam : 1;
    };

    int  dim             = 3;
    bool is_axisymmetric = false;

    /// The points count from here.
    Point              origin = {};
    std::vector<Point> points;

    /// For each cell: its index in the whole mesh, in increasing order; its number in the user's
    /// model; and its region.
    std::vector<std::uint32_t> indices;
    std::vector<long>          numbers;
    std::vector<int>           regions;

    std::vector<std::size_t> first_sides = {0};
    std::vector<Side>        sides;

    /// For each side of a rank's share, the rank of the cell across it.
    std::vector<int> ranks_across;

    /// Of a whole mesh: the cells of one rank.
    FacetedCells
    share_of(int rank, int n_ranks) const;

    /// The points of each of a cell's faces, going anticlockwise as seen from outside. In 2D there
    /// is one loop, around the cell.
    std::vector<std::vector<std::uint32_t>>
    loops_of(int cell) const;
  };
} // namespace leeward
