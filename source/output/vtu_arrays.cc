#include "base/thresholds.h"
#include "output/drawing.h"
#include "output/vtu_arrays.h"

#include <cfloat>
#include <climits>
#include <numeric>

namespace leeward
{
  namespace
  {
    template <typename Value, typename Fill>
    VtuArray
    make_array(const std::string &section,
               const std::string &name,
               const std::size_t  n_items,
               const std::size_t  per_item,
               const Fill        &fill)
    {
      const std::string kind = std::is_floating_point_v<Value> ? "Float" :
                               std::is_signed_v<Value>         ? "Int" :
                                                                 "UInt";
      return {section,
              "type=\"" + kind + std::to_string(8 * sizeof(Value)) + "\" Name=\"" + name +
                (section == "Points" ? R"(" NumberOfComponents="3")" : "\""),
              n_items, per_item * sizeof(Value), [fill](const std::size_t item, void *values) {
                fill(item, static_cast<Value *>(values));
              }};
    }

    /// From a list that it keeps, with each entry clipped to `room`.
    template <typename Value, typename Entry>
    VtuArray
    listed_array(const std::string &section,
                 const std::string &name,
                 std::vector<Entry> list,
                 const Range        room = unbounded)
    {
      const auto kept = std::make_shared<const std::vector<Entry>>(std::move(list));
      return make_array<Value>(
        section, name, kept->size(), 1, [kept, room](const std::size_t i, Value *value) {
          *value =
            static_cast<Value>(std::clamp(static_cast<double>((*kept)[i]), room.lower, room.upper));
        });
    }

    /// The linear cells that stand for one cell of the mesh.
    int
    n_subcells_of(const Mesh &mesh)
    {
      return mesh.is_polyhedral() ? 1 : power(mesh.element.degree, mesh.element.dim);
    }

    template <typename Value, typename OfCell>
    VtuArray
    cell_array(const Mesh &mesh, const std::string &name, const OfCell &of_cell)
    {
      const int count = n_subcells_of(mesh);
      return make_array<Value>(
        "CellData", name, mesh.n_cells(), count, [=](const std::size_t cell, Value *values) {
          std::fill_n(values, count, static_cast<Value>(of_cell(static_cast<int>(cell))));
        });
    }

    /// Whether single precision tells apart the nodes of every cell. Collective.
    bool
    has_room_for_points(const Mesh &mesh)
    {
      double narrowest = infinity;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int axis = 0; axis < mesh.element.dim; ++axis)
          narrowest = std::min(narrowest, mesh.geometry.relative_width(cell, axis));
      bool fits = narrowest > threshold::resolved_in_single * mesh.geometry.remoteness();
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        fits = fits && mesh.geometry.extent.length(axis) > std::sqrt(FLT_MIN) &&
               mesh.geometry.extent.length(axis) < std::sqrt(FLT_MAX);
      return !mesh.communicator.any(!fits);
    }

    /// The floats within the range of the values, if they resolve it. Collective.
    std::optional<Range>
    room_for_values(const Mesh &mesh, const std::vector<double> &values)
    {
      Range range;
      for (const double value : values)
        range.include(value);
      range = mesh.communicator.hull(range);
      if (range.magnitude() == 0)
        return range;
      if (!(range.upper - range.lower > threshold::resolved_in_single * range.magnitude() &&
            range.magnitude() > std::sqrt(FLT_MIN) && range.magnitude() < FLT_MAX))
        return std::nullopt;
      const auto lower = static_cast<float>(range.lower);
      const auto upper = static_cast<float>(range.upper);
      return Range{lower < range.lower ? std::nextafter(lower, upper) : lower,
                   upper > range.upper ? std::nextafter(upper, lower) : upper};
    }

    /// The values of a component at the points, and its cell means, all clipped to `room`.
    /// `at_vertices` is for polyhedra.
    template <typename Value>
    std::pair<VtuArray, VtuArray>
    component_arrays(const Snapshot     &snapshot,
                     const int           component,
                     std::vector<double> at_vertices,
                     const Range         room)
    {
      const Mesh       &mesh    = snapshot.mesh;
      const std::string name    = snapshot.problem.component_name(component);
      const std::size_t n_nodes = mesh.element.n_nodes;
      const auto        stored  = [room](const double value) {
        return static_cast<Value>(std::clamp(value, room.lower, room.upper));
      };
      const auto at_nodes = [=, nodal = snapshot.values[component].data()](const std::size_t cell,
                                                                           Value *values) {
        std::transform(nodal + cell * n_nodes, nodal + (cell + 1) * n_nodes, values, stored);
      };
      return {mesh.is_polyhedral() ?
                listed_array<Value>("PointData", name, std::move(at_vertices), room) :
                make_array<Value>("PointData", name, mesh.n_cells(), n_nodes, at_nodes),
              cell_array<Value>(mesh, name + "_mean", [=, &snapshot](const int cell) {
                return stored(snapshot.mean_of(component, cell));
              })};
    }

    template <typename Value>
    VtuArray
    point_array(const Snapshot &snapshot, std::optional<PolyhedralDrawing> &drawing)
    {
      const Mesh &mesh = snapshot.mesh;
      if (drawing)
        return listed_array<Value>("Points", "points", std::move(drawing->coordinates));
      return make_array<Value>("Points", "points", mesh.n_cells(), 3L * mesh.element.n_nodes,
                               [&](const std::size_t cell, Value *values) {
                                 for (int node = 0; node < mesh.element.n_nodes; ++node)
                                   {
                                     const auto [x, y, z] =
                                       mesh.geometry.position(static_cast<int>(cell), node);
                                     for (const double coordinate :
                                          {x, y, true_height(snapshot, static_cast<int>(cell), z)})
                                       *values++ = static_cast<Value>(coordinate);
                                   }
                               });
    }

    /// The corners of the linear cells between the nodes of one cell, in VTK's order.
    std::vector<int>
    subcell_corners(const Element &element)
    {
      const int                n       = element.rule.size;
      const std::array<int, 8> offsets = {0,     1,         1 + n,         n,
                                          n * n, 1 + n * n, 1 + n + n * n, n + n * n};
      std::vector<int>         corners;
      for (int subcell = 0; subcell < power(n - 1, element.dim); ++subcell)
        {
          int first = 0;
          for (int axis = 0; axis < element.dim; ++axis)
            first += index_along(n - 1, axis, subcell) * power(n, axis);
          for (int corner = 0; corner < power(2, element.dim); ++corner)
            corners.push_back(first + offsets[corner]);
        }
      return corners;
    }

    VtuArray
    type_array(const Mesh &mesh)
    {
      constexpr std::array<std::uint8_t, 3> line_quad_hexahedron    = {3, 9, 12};
      constexpr std::array<std::uint8_t, 3> line_polygon_polyhedron = {3, 7, 42};
      VtuArray                              types                   = cell_array<std::uint8_t>(
        mesh, "types",
        [type = (mesh.is_polyhedral() ? line_polygon_polyhedron :
                                                                                       line_quad_hexahedron)[mesh.element.dim - 1]](int) {
          return type;
        });
      types.section = "Cells";
      return types;
    }

    template <typename Index>
    void
    add_subcells(const Mesh &mesh, std::vector<VtuArray> &arrays)
    {
      const int              dim        = mesh.element.dim;
      const std::size_t      n_nodes    = mesh.element.n_nodes;
      const std::size_t      n_subcells = n_subcells_of(mesh);
      const std::vector<int> corners    = subcell_corners(mesh.element);
      arrays.push_back(make_array<Index>(
        "Cells", "connectivity", mesh.n_cells(), corners.size(),
        [=](const std::size_t cell, Index *values) {
          std::transform(corners.begin(), corners.end(), values, [&](const int corner) {
            return static_cast<Index>(cell * n_nodes + corner);
          });
        }));
      arrays.push_back(make_array<Index>(
        "Cells", "offsets", mesh.n_cells(), n_subcells, [=](const std::size_t cell, Index *values) {
          for (std::size_t subcell = 0; subcell < n_subcells; ++subcell)
            values[subcell] = static_cast<Index>((cell * n_subcells + subcell + 1) << dim);
        }));
      arrays.push_back(type_array(mesh));
    }

    template <typename Index>
    void
    add_polyhedra(const Mesh &mesh, PolyhedralDrawing &drawing, VtuPiece &piece)
    {
      piece.arrays.push_back(make_array<Index>(
        "Cells", "connectivity", piece.n_points, 1,
        [](const std::size_t point, Index *value) { *value = static_cast<Index>(point); }));
      piece.arrays.push_back(listed_array<Index>("Cells", "offsets", std::move(drawing.offsets)));
      piece.arrays.push_back(type_array(mesh));
      if (mesh.element.dim == 2)
        return;
      piece.arrays.push_back(listed_array<Index>("Cells", "faces", std::move(drawing.faces)));
      piece.arrays.push_back(
        listed_array<Index>("Cells", "faceoffsets", std::move(drawing.face_offsets)));
    }
  } // namespace

  VtuPiece
  piece_of(const Snapshot &snapshot)
  {
    const ProblemData               &problem = snapshot.problem;
    const Mesh                      &mesh    = snapshot.mesh;
    std::optional<PolyhedralDrawing> drawing;
    if (mesh.is_polyhedral())
      drawing.emplace(snapshot);
    VtuPiece piece = {drawing ? drawing->coordinates.size() / 3 : mesh.nodes().size(),
                      std::size_t(mesh.n_cells()) * n_subcells_of(mesh),
                      {}};
    std::vector<VtuArray> &arrays = piece.arrays;

    std::vector<VtuArray> of_means;
    for (int i = 0; i < problem.n_components(); ++i)
      {
        std::vector<double> at_vertices = drawing ? drawing->values_of(i) : std::vector<double>();
        const std::optional<Range> room =
          problem.output.compress ?
            room_for_values(mesh, drawing ? at_vertices : snapshot.values[i]) :
            std::nullopt;
        const auto [values, means] =
          room ? component_arrays<float>(snapshot, i, std::move(at_vertices), *room) :
                 component_arrays<double>(snapshot, i, std::move(at_vertices), unbounded);
        arrays.push_back(values);
        of_means.push_back(means);
      }
    arrays.insert(arrays.end(), of_means.begin(), of_means.end());
    arrays.push_back(cell_array<std::uint8_t>(
      mesh, "limited", [&](const int cell) { return snapshot.limited[cell]; }));
    if (problem.adaptivity.levels > 0)
      arrays.push_back(
        cell_array<std::uint8_t>(mesh, "level", [&](const int cell) { return mesh.level(cell); }));
    if (mesh.source.number_of_coarse_cell)
      arrays.push_back(cell_array<std::int64_t>(
        mesh, "cell", [&](const int cell) { return snapshot.number_of(cell); }));
    if (!snapshot.water.empty() &&
        std::count(problem.species.begin(), problem.species.end(), "saturation") == 0)
      arrays.push_back(cell_array<float>(mesh, "saturation", [&](const int cell) {
        return snapshot.water[cell].saturation < dry_saturation ? 0 :
                                                                  snapshot.water[cell].saturation;
      }));
    arrays.push_back(problem.output.compress && has_room_for_points(mesh) ?
                       point_array<float>(snapshot, drawing) :
                       point_array<double>(snapshot, drawing));

    const bool is_small = drawing ? !mesh.communicator.any(drawing->faces.size() >= INT_MAX) :
                                    8 * mesh.n_global_cells() * mesh.element.n_nodes < INT_MAX;
    if (drawing)
      is_small ? add_polyhedra<std::int32_t>(mesh, *drawing, piece) :
                 add_polyhedra<std::int64_t>(mesh, *drawing, piece);
    else
      is_small ? add_subcells<std::int32_t>(mesh, arrays) :
                 add_subcells<std::int64_t>(mesh, arrays);
    return piece;
  }
} // namespace leeward
