#include "base/thresholds.h"
#include "element/matrices.h"
#include "mesh/domain/cell_shapes.h"

#include <Eigen/LU>

#include <algorithm>
#include <cassert>

namespace leeward
{
  namespace
  {
    using Nodes = std::vector<LatticePoint>;
    using Where = std::array<long double, 3>;

    /// From a corner of an element of this order, so many steps towards each of some other corners.
    LatticePoint
    walk(const LatticePoint                              &origin,
         const int                                        order,
         const std::vector<std::pair<LatticePoint, int>> &ends_and_steps)
    {
      LatticePoint point = {};
      for (std::size_t axis = 0; axis < point.size(); ++axis)
        {
          point[axis] = origin[axis] * order;
          for (const auto &[end, steps] : ends_and_steps)
            point[axis] += (end[axis] - origin[axis]) * steps;
        }
      return point;
    }

    /// The nodes inside a face or a cell are those of a smaller one, one step from each side.
    Nodes
    inner_nodes(const CellShape shape, const int order)
    {
      const ShapeTable &table       = table_of(shape);
      const int         inner_order = order - (table.is_tensor_product() ? 2 : table.dim + 1);
      if (inner_order < 0)
        return {};
      Nodes nodes = inner_order == 0 ? Nodes(1) : nodes_of({shape, inner_order, true, 0});
      for (LatticePoint &node : nodes)
        for (int axis = 0; axis < table.dim; ++axis)
          ++node[axis];
      return nodes;
    }

    /// Whether x^i y^j z^k belongs to the space of a type that is not a serendipity simplex.
    bool
    has_monomial(const ElementType &type, const LatticePoint &powers)
    {
      const auto [i, j, k] = powers;
      if (type.shape == CellShape::prism)
        return i + j <= type.order && (type.is_complete || i + j < 2 || k < 2);
      if (!table_of(type.shape).is_tensor_product())
        return i + j + k <= type.order;
      return type.is_complete || std::count_if(powers.begin(), powers.end(),
                                               [](const int power) { return power > 1; }) <= 1;
    }

    /// Functions of the edges' barycentric coordinates, so that no corner is favoured.
    std::vector<Precise>
    edge_basis(const ElementType &type, const Where &x)
    {
      const ShapeTable    &table = table_of(type.shape);
      std::vector<Precise> basis = {1 - x[0] - x[1] - x[2]};
      basis.insert(basis.end(), x.begin(), x.begin() + table.dim);
      for (const std::vector<int> &edge : table.edges)
        for (int power = 0; power <= type.order - 2; ++power)
          {
            const Precise a = basis[edge[0]];
            const Precise b = basis[edge[1]];
            basis.push_back(a * b * std::pow(a - b, power));
          }
      return basis;
    }

    std::vector<Precise>
    basis_at(const ElementType &type, const Where &x)
    {
      const ShapeTable &table = table_of(type.shape);
      if (!type.is_complete && static_cast<int>(table.corners.size()) == table.dim + 1)
        return edge_basis(type, x);

      std::vector<Precise> basis;
      for (int k = 0; k <= (table.dim > 2 ? type.order : 0); ++k)
        for (int j = 0; j <= (table.dim > 1 ? type.order : 0); ++j)
          for (int i = 0; i <= type.order; ++i)
            if (has_monomial(type, {i, j, k}))
              basis.push_back(std::pow(2 * x[0] - 1, i) * std::pow(2 * x[1] - 1, j) *
                              std::pow(2 * x[2] - 1, k));
      return basis;
    }

    /// A column for each point.
    PreciseMatrix
    basis_at(const ElementType &type, const std::vector<Where> &points)
    {
      PreciseMatrix matrix(type.n_nodes, points.size());
      for (Eigen::Index i = 0; i < matrix.cols(); ++i)
        {
          const std::vector<Precise> basis = basis_at(type, points[i]);
          assert(static_cast<int>(basis.size()) == type.n_nodes);
          std::copy(basis.begin(), basis.end(), matrix.col(i).begin());
        }
      return matrix;
    }
  } // namespace

  const ShapeTable &
  table_of(const CellShape shape)
  {
    // clang-format off
    static const std::array<ShapeTable, 8> tables = {{
      {"point", "points", 0, {{0, 0, 0}}, {}, {}},
      {"line", "lines", 1, {{0, 0, 0}, {1, 0, 0}}, {{0, 1}}, {}},
      {"triangle", "triangles", 2, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}}, {{0, 1}, {1, 2}, {2, 0}}, {}},
      {"quadrilateral", "quadrilaterals", 2, {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}},
       {{0, 1}, {1, 2}, {2, 3}, {3, 0}}, {}},
      {"tetrahedron", "tetrahedra", 3, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
       {{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}},
       {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}},
      {"hexahedron", "hexahedra", 3,
       {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}},
       {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}},
       {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}}},
      {"prism", "prisms", 3, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {0, 1, 1}},
       {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}},
       {{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}}},
      {"pyramid", "pyramids", 3, {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}},
       {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 4}, {2, 3}, {2, 4}, {3, 4}},
       {{0, 1, 4}, {3, 0, 4}, {1, 2, 4}, {2, 3, 4}, {0, 3, 2, 1}}}}};
    // clang-format on
    return tables[static_cast<int>(shape)];
  }

  const std::vector<std::vector<int>> &
  ShapeTable::sides() const
  {
    static const std::vector<std::vector<int>> ends = {{0}, {1}};
    return dim == 3 ? faces : dim == 1 ? ends : edges;
  }

  const ElementType &
  linear_type(const int n_corners)
  {
    static const std::array<ElementType, 4> types = {{{CellShape::point, 1, true, 1},
                                                      {CellShape::line, 1, true, 2},
                                                      {CellShape::triangle, 1, true, 3},
                                                      {CellShape::quadrilateral, 1, true, 4}}};
    return types.at(n_corners - 1);
  }

  std::vector<LatticePoint>
  nodes_of(const ElementType &type)
  {
    const ShapeTable &table   = table_of(type.shape);
    const Nodes      &corners = table.corners;
    Nodes             nodes;
    for (const LatticePoint &corner : corners)
      nodes.push_back(walk(corner, type.order, {}));
    for (const std::vector<int> &edge : table.edges)
      for (int step = 1; step < type.order; ++step)
        nodes.push_back(walk(corners[edge[0]], type.order, {{corners[edge[1]], step}}));
    if (!type.is_complete || table.dim < 2)
      return nodes;

    for (const std::vector<int> &face : table.faces)
      for (const LatticePoint &inner : inner_nodes(
             face.size() == 3 ? CellShape::triangle : CellShape::quadrilateral, type.order))
        nodes.push_back(walk(corners[face[0]], type.order,
                             {{corners[face[1]], inner[0]}, {corners[face.back()], inner[1]}}));
    for (const LatticePoint &inner : inner_nodes(type.shape, type.order))
      nodes.push_back(inner);
    return nodes;
  }

  std::vector<double>
  shape_values(const ElementType &type, const std::vector<Where> &points)
  {
    std::vector<Where> nodes;
    for (const auto &[i, j, k] : nodes_of(type))
      nodes.push_back({Precise(i) / type.order, Precise(j) / type.order, Precise(k) / type.order});
    assert(static_cast<int>(nodes.size()) == type.n_nodes);

    // A function that vanishes on a face does so exactly, so that flat faces stay flat.
    std::vector<double> values =
      to_doubles(basis_at(type, nodes).fullPivLu().solve(basis_at(type, points)).transpose());
    std::replace_if(
      values.begin(), values.end(),
      [](const double value) { return std::abs(value) < threshold::rounded_value; }, 0.);
    return values;
  }
} // namespace leeward
