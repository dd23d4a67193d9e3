// The cells and the patches of a VTK file as a mesh. A layer of cells gives its lower side.

#include "base/thresholds.h"
#include "import/vtk/vtk_reader.h"

#include <leeward/base/errors.h>

#include <utility>

namespace leeward
{
  namespace
  {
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
      const bool is_enriched = has_middle_points(kind.shape, kind.n_points);
      const int  order       = is_enriched ? 2 : kind.degree;
      const bool has_nodes   = !kind.unit_points.empty() && kind.shape != CellShape::pyramid &&
                             (kind.shape != CellShape::prism || order <= 2);
      for (const bool is_complete : {true, false})
        {
          ElementType            type = {kind.shape, order, is_complete, kind.n_points};
          const std::vector<int> points =
            has_nodes ? points_at_nodes(kind, type) : std::vector<int>();
          type.n_nodes = static_cast<int>(points.size());
          if (type.n_nodes == kind.n_points || (is_enriched && type.n_nodes > 0))
            return {&mesh.types.emplace_back(type), points};
        }
      throw bad_input(origin + ": cells of the type " + kind.name +
                      " cannot serve as a mesh; mesh the domain with Gmsh, and give this file as "
                      "Data/File");
    }

    /// Replaces a layer of elements of order 1 by their sides at the lower end of `axis`. A patch
    /// on the front or the back of the layer has no such side.
    void
    take_lower_side(ElementMesh &mesh, const int axis, const Range &along)
    {
      const std::vector<std::uint32_t> nodes = std::exchange(mesh.element_nodes, {});
      for (const ElementMesh::Element &element : std::exchange(mesh.elements, {}))
        {
          const ShapeTable &table    = table_of(element.type->shape);
          const auto        is_lower = [&](const int corner) {
            return 2 * mesh.nodes[nodes[element.first_node + corner]][axis] <
                   along.lower + along.upper;
          };
          std::size_t n_lower = 0;
          for (std::size_t corner = 0; corner < table.corners.size(); ++corner)
            n_lower += is_lower(static_cast<int>(corner)) ? 1 : 0;
          for (const std::vector<int> &face : table.sides())
            if (n_lower < table.corners.size() && std::all_of(face.begin(), face.end(), is_lower))
              {
                mesh.elements.push_back({&linear_type(static_cast<int>(face.size())), element.tag,
                                         element.group, mesh.element_nodes.size()});
                for (const int corner : face)
                  mesh.element_nodes.push_back(nodes[element.first_node + corner]);
              }
        }
      for (Point &node : mesh.nodes)
        node[axis] = 0;
      for (const auto &[group, name] : std::exchange(mesh.group_names, {}))
        mesh.group_names[{group.first - 1, group.second}] = name;
    }
  } // namespace

  std::variant<ElementMesh, PolyMesh>
  read_vtk_mesh(const std::string   &path,
                const int            dim,
                const RepeatedPoints repeated_points,
                const std::string   &origin,
                Log                 &log)
  {
    Dataset data =
      read_frame(list_frames(path, origin, log)[0], {}, /* with_patches */ true, origin);
    fit_to_dimension(data, dim, origin, log);

    const auto is_irregular = [&](const Dataset::Cell &cell) {
      const Dataset::Kind &kind = data.kinds[cell.kind];
      return kind.degree == 1 &&
             ((kind.unit_points.empty() && kind.name.find("Bezier") == std::string::npos) ||
              kind.shape == CellShape::pyramid);
    };
    if (dim > 1 && std::any_of(data.cells.begin(), data.cells.end(), is_irregular))
      return polyhedra_of(data, dim, repeated_points, origin);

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
    join_cells(data, repeated_points, origin, log, mesh);
    mesh.names_its_walls = !data.patches.empty();
    for (int axis = data.dim - 1; axis >= dim; --axis)
      take_lower_side(mesh, axis, data.extent.along[axis]);
    return mesh;
  }
} // namespace leeward
