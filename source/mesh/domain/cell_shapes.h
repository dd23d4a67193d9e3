#pragma once

#include <array>
#include <string>
#include <vector>

// The elements of mesh files. Corners and nodes are in Gmsh's order.
namespace leeward
{
  enum class CellShape
  {
    point,
    line,
    triangle,
    quadrilateral,
    tetrahedron,
    hexahedron,
    prism,
    pyramid
  };

  /// Whole-number coordinates on a reference element whose edges have the length of its order.
  using LatticePoint = std::array<int, 3>;

  struct ShapeTable
  {
    std::string singular;
    std::string plural;
    int         dim;

    /// At order 1.
    std::vector<LatticePoint> corners;

    /// The corners of each edge and, in 3D, of each face, in the order of their nodes.
    std::vector<std::vector<int>> edges;
    std::vector<std::vector<int>> faces;

    /// The corners of each side: of its faces, its edges or its ends.
    const std::vector<std::vector<int>> &
    sides() const;

    /// Whether the shape is a line, a quadrilateral or a hexahedron, and needs no splitting.
    bool
    is_tensor_product() const
    {
      return corners.size() == 1U << dim;
    }
  };

  const ShapeTable &
  table_of(CellShape shape);

  struct ElementType
  {
    CellShape shape;
    int       order;

    /// False for a serendipity element, which has nodes on its corners and edges only.
    bool is_complete;

    int n_nodes;
  };

  /// The point, the line, the triangle or the quadrilateral of order 1.
  const ElementType &
  linear_type(int n_corners);

  /// Not for pyramids, or for prisms above order 2.
  std::vector<LatticePoint>
  nodes_of(const ElementType &type);

  /// The shape functions at points of the reference element of order 1: a row for each point.
  std::vector<double>
  shape_values(const ElementType &type, const std::vector<std::array<long double, 3>> &points);
} // namespace leeward
