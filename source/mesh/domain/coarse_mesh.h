#pragma once

#include "mesh/domain/domain.h"
#include "mesh/domain/element_mesh.h"

namespace leeward
{
  /// The cells of a file as lines, quadrilaterals or hexahedra. Corners, faces and points are in
  /// deal.II's order, with x running fastest.
  struct CoarseMesh
  {
    int dim = 0;

    /// Each cell is a polynomial of this degree in each direction.
    int order = 1;

    /// All coordinates count from here.
    Point              origin = {};
    std::vector<Point> vertices;

    /// For each cell: 2^dim vertices; for each axis, its coordinate at (order + 1)^dim equispaced
    /// points; and the part of each face, or `inner_face`.
    std::vector<std::uint32_t> corners;
    std::vector<double>        points;
    std::vector<int>           face_parts;
    static constexpr int       inner_face = -1;

    /// For each corner, the number that it had before the cell was turned.
    std::vector<std::uint8_t> given_corners;

    /// For each cell: the number of the element that it comes from, and its region.
    std::vector<long> elements;
    std::vector<int>  regions;

    /// The corners of each face that the file puts in a group, sorted and padded, and that group.
    using FaceKey = std::array<std::uint32_t, 4>;
    std::vector<std::pair<FaceKey, int>> grouped_faces;

    std::size_t
    n_cells() const
    {
      return elements.size();
    }

    /// From the origin.
    Extent
    extent() const;

    /// "element 12, at x = 0.5, y = 1".
    std::string
    describe_cell(std::size_t cell) const;

    /// Gives a cell other axes, so that corner c becomes what was corner `old_corner[c]`.
    void
    turn(std::size_t cell, const std::array<int, 8> &old_corner);
  };

  /// Checks that the elements fit the dimension, lays a tilted plane flat, and makes the two ends
  /// of each periodic axis agree exactly. Returns what the cells are, in words.
  std::string
  fit_to_settings(ElementMesh &mesh, const DomainSettings &settings, Log &log);

  /// Takes the elements of dimension `dim` as cells, with positive volumes. If any is a simplex or
  /// a prism, all are split at the midpoints of their reference elements, which keeps their shapes.
  /// Adds to the overlaps of `mesh`.
  CoarseMesh
  split_into_cells(ElementMesh &mesh, const DomainSettings &settings);

  /// Turns the cells of a 2D or 3D mesh so that those at an edge agree on its direction, as deal.II
  /// and its use of p4est expect. In 3D, a sheet of cells that is twisted like a Moebius strip
  /// keeps a seam of edges that disagree.
  void
  orient_edges(CoarseMesh &mesh);

  /// Finds and names the boundary, and sets `face_parts`. Cells that overlap are bad input.
  BoundaryNames
  find_boundary(CoarseMesh                                       &mesh,
                const std::map<std::pair<int, int>, std::string> &group_names,
                const DomainSettings                             &settings);

  /// Warns if faces of the boundary lie on each other, wholly or in part. Such cells touch, but
  /// pass nothing on. Needs `face_parts`.
  void
  warn_of_cracks(const CoarseMesh &mesh, const std::string &origin, Log &log);
} // namespace leeward
