#include <leeward/base/errors.h>
#include <leeward/base/thresholds.h>
#include <leeward/data/dataset.h>

#include <utility>

namespace leeward
{
  namespace
  {
    using Indices = std::vector<std::uint32_t>;

    /// An element type, and for each of its nodes the point of a cell.
    struct Match
    {
      const ElementType *type;
      std::vector<int>   points;
    };

    /// The places of the points on the unit cell tell how VTK orders them.
    std::vector<int>
    points_at_nodes(const Dataset::Kind &kind, const ElementType &type)
    {
      std::vector<int> points;
      for (const LatticePoint &node : nodes_of(type))
        for (int i = 0; i < kind.n_points; ++i)
          if (std::equal(node.begin(), node.end(), kind.unit_points[i].begin(),
                         [&](const int steps, const double x) {
                           return std::abs(x * type.order - steps) < threshold::inner_offset;
                         }))
            points.push_back(i);
      return nodes_of(type).size() == points.size() ? points : std::vector<int>();
    }

    Match
    match_of(const Dataset::Kind &kind, ElementMesh &mesh, const std::string &origin)
    {
      const bool has_nodes = !kind.unit_points.empty() && kind.shape != CellShape::pyramid &&
                             (kind.shape != CellShape::prism || kind.degree <= 2);
      for (const bool is_complete : {true, false})
        if (const ElementType type = {kind.shape, kind.degree, is_complete, kind.n_points};
            has_nodes && static_cast<int>(points_at_nodes(kind, type).size()) == kind.n_points)
          return {&mesh.types.emplace_back(type), points_at_nodes(kind, type)};
      throw bad_input(origin + ": cells of the type " + kind.name +
                      " cannot serve as a mesh; mesh the domain with Gmsh, and give this file as "
                      "Data/File");
    }

    /// The distance within which two points are one: their rounding, if the cells are wider.
    double
    merging_distance(const ElementMesh &mesh, const Extent &extent)
    {
      double shortest_edge = infinity;
      for (const ElementMesh::Element &element : mesh.elements)
        for (const std::vector<int> &edge : table_of(element.type->shape).edges)
          {
            const Point &a = mesh.nodes[mesh.element_nodes[element.first_node + edge[0]]];
            const Point &b = mesh.nodes[mesh.element_nodes[element.first_node + edge[1]]];
            shortest_edge  = std::min(shortest_edge, distance(a, b));
          }
      return std::min(threshold::merged_part_of_edge * shortest_edge,
                      threshold::printed_position *
                        std::max({extent.along[0].magnitude(), extent.along[1].magnitude(),
                                  extent.along[2].magnitude()}));
    }

    /// Parts the nodes wherever they leave a gap along an axis, until no axis has one. Those that
    /// stay together are given their lowest index.
    void
    merge_nodes(const std::vector<Point> &nodes,
                const Indices::iterator   first,
                const Indices::iterator   end,
                const double              gap,
                const int                 axis,
                const int                 axes_without_gap,
                Indices                  &merged)
    {
      if (end - first == 1 || axes_without_gap == 3)
        {
          const std::uint32_t lowest = *std::min_element(first, end);
          std::for_each(first, end, [&](const std::uint32_t node) { merged[node] = lowest; });
          return;
        }
      std::sort(first, end, [&](const std::uint32_t a, const std::uint32_t b) {
        return nodes[a][axis] < nodes[b][axis];
      });
      for (auto start = first, stop = first; start != end; start = stop)
        {
          for (++stop; stop != end && nodes[*stop][axis] - nodes[stop[-1]][axis] <= gap;)
            ++stop;
          merge_nodes(nodes, start, stop, gap, (axis + 1) % 3,
                      start == first && stop == end ? axes_without_gap + 1 : 1, merged);
        }
    }

    void
    merge_repeated_nodes(ElementMesh &mesh, const Extent &extent)
    {
      std::vector<bool> is_used(mesh.nodes.size());
      for (const std::uint32_t node : mesh.element_nodes)
        is_used[node] = true;
      Indices used;
      for (std::uint32_t node = 0; node < is_used.size(); ++node)
        if (is_used[node])
          used.push_back(node);

      Indices merged(mesh.nodes.size());
      merge_nodes(mesh.nodes, used.begin(), used.end(), merging_distance(mesh, extent), 0, 0,
                  merged);
      for (std::uint32_t &node : mesh.element_nodes)
        node = merged[node];
    }

    /// Replaces a layer of elements of order 1 by their faces at the lower end of `axis`.
    void
    take_lower_side(ElementMesh &mesh, const int axis, const Range &along)
    {
      std::array<const ElementType *, 5> type_by_corners = {};
      for (const CellShape shape : {CellShape::line, CellShape::triangle, CellShape::quadrilateral})
        {
          const int corners        = static_cast<int>(table_of(shape).corners.size());
          type_by_corners[corners] = &mesh.types.emplace_back(ElementType{shape, 1, true, corners});
        }

      const Indices nodes = std::exchange(mesh.element_nodes, {});
      for (const ElementMesh::Element &element : std::exchange(mesh.elements, {}))
        {
          const ShapeTable &table = table_of(element.type->shape);
          for (const std::vector<int> &face : table.dim == 3 ? table.faces : table.edges)
            if (std::all_of(face.begin(), face.end(), [&](const int corner) {
                  return 2 * mesh.nodes[nodes[element.first_node + corner]][axis] <
                         along.lower + along.upper;
                }))
              {
                mesh.elements.push_back(
                  {type_by_corners[face.size()], element.tag, 0, mesh.element_nodes.size()});
                for (const int corner : face)
                  mesh.element_nodes.push_back(nodes[element.first_node + corner]);
              }
        }
      for (Point &node : mesh.nodes)
        node[axis] = 0;
    }
  } // namespace

  ElementMesh
  as_element_mesh(const Dataset &data, const int dim, const std::string &origin)
  {
    ElementMesh mesh;
    mesh.format = data.dim > dim ? "VTK, one cell thick" : "VTK";
    mesh.nodes  = data.points;
    std::vector<Match> matches;
    matches.reserve(data.kinds.size());
    for (const Dataset::Kind &kind : data.kinds)
      matches.push_back(match_of(kind, mesh, origin));
    // The pieces of a file list their kinds again, but a type is known by its address.
    for (Match &match : matches)
      match.type =
        &*std::find_if(mesh.types.begin(), mesh.types.end(), [&](const ElementType &type) {
          return type.shape == match.type->shape && type.order == match.type->order &&
                 type.n_nodes == match.type->n_nodes;
        });

    for (const Dataset::Cell &cell : data.cells)
      {
        mesh.elements.push_back(
          {matches[cell.kind].type, cell.number, 0, mesh.element_nodes.size()});
        for (const int point : matches[cell.kind].points)
          mesh.element_nodes.push_back(data.points_of(cell)[point]);
      }
    for (int axis = data.dim - 1; axis >= dim; --axis)
      take_lower_side(mesh, axis, data.extent.along[axis]);
    if (!mesh.elements.empty())
      merge_repeated_nodes(mesh, data.extent);
    return mesh;
  }
} // namespace leeward
