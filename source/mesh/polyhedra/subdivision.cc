#include "base/selection.h"
#include "base/text.h"
#include "element/tensor_index.h"
#include "mesh/domain/domain.h"
#include "mesh/polyhedra/subdivision.h"

#include <leeward/base/errors.h>

#include <Eigen/Cholesky>

#include <numeric>
#include <set>
#include <unordered_map>

namespace leeward
{
  namespace
  {
    constexpr std::uint32_t no_node = UINT32_MAX;

    /// A corner is flat if its edges span less than this part of what perpendicular ones would.
    constexpr double flat_corner = 1e-4;

    const char *const remedy =
      "; Mesh/Split = false keeps the cells as they are, without refinements or a stream function";

    /// Whether all cells have the number of faces of a quadrilateral or a hexahedron, and all faces
    /// its number of points.
    bool
    has_faces_of_hexahedra(const PolyMesh &mesh)
    {
      std::vector<int> counts(mesh.n_cells());
      for (const PolyMesh::Face &face : mesh.faces)
        {
          if (face.n_points != 0 && face.n_points != 1 << (mesh.dim - 1))
            return false;
          for (const int cell : {face.owner, face.neighbor})
            if (cell != PolyMesh::none && face.n_points > 0)
              ++counts[cell];
        }
      return std::count(counts.begin(), counts.end(), 2 * mesh.dim) == mesh.n_cells();
    }

    /// Gmsh's order of corners, which goes round, from deal.II's.
    int
    going_round(const int corner)
    {
      return corner ^ (corner >> 1 & 1);
    }
  } // namespace

  class Subdivision::Builder
  {
  public:
    Builder(const PolyMesh &mesh, const std::string &origin, Subdivision &result)
      : mesh(mesh)
      , origin(origin)
      , result(result)
      , dim(mesh.dim)
      , faces(faces_of_cells(mesh))
    {
      list_vertices();
      join_vertices();
      splits = !has_faces_of_hexahedra(mesh) || has_baffle_within_rim();
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        splits = splits || points[cell].size() != 1 << dim;
    }

    /// Whether the cells get several pieces.
    bool splits = false;

    void
    build()
    {
      if (const std::size_t count = splits ? points.items.size() : mesh.n_cells();
          count > most_coarse_cells)
        throw bad_input(origin + ": the mesh would have " + counted(count, "cell") +
                        ", beyond the limit of " + std::to_string(most_coarse_cells) + remedy);

      centre_of_face.assign(splits ? mesh.faces.size() : 0, no_node);
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        add_pieces(cell);
      share_faces();
      write_elements();
    }

  private:
    void
    list_vertices()
    {
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          for (const int index : faces[cell])
            for (int k = 0; k < mesh.faces[index].n_points; ++k)
              points.items.push_back(static_cast<int>(mesh.point_of(mesh.faces[index], k)));
          const auto first =
            points.items.begin() + static_cast<std::ptrdiff_t>(points.starts.back());
          std::sort(first, points.items.end());
          points.items.erase(std::unique(first, points.items.end()), points.items.end());
          points.starts.push_back(points.items.size());
        }
    }

    /// The place of a cell's point in `points.items`.
    std::size_t
    vertex_of(const int cell, const std::uint32_t point) const
    {
      return std::lower_bound(points[cell].begin(), points[cell].end(), static_cast<int>(point)) -
             points.items.data();
    }

    /// The vertices of two cells are one node if a chain of inner faces joins them.
    void
    join_vertices()
    {
      std::vector<std::size_t> parents(points.items.size());
      std::iota(parents.begin(), parents.end(), 0);
      const auto root = [&](std::size_t vertex) {
        while (parents[vertex] != vertex)
          vertex = parents[vertex] = parents[parents[vertex]];
        return vertex;
      };
      for (const PolyMesh::Face &face : mesh.faces)
        for (int k = 0; k < face.n_points && face.neighbor != PolyMesh::none; ++k)
          {
            const std::size_t a     = root(vertex_of(face.owner, mesh.point_of(face, k)));
            const std::size_t b     = root(vertex_of(face.neighbor, mesh.point_of(face, k)));
            parents[std::max(a, b)] = std::min(a, b);
          }
      for (std::size_t vertex = 0; vertex < parents.size(); ++vertex)
        node_of_vertex.push_back(
          root(vertex) == vertex ?
            add_node(mesh.points[points.items[vertex]], level_of(points.items[vertex])) :
            node_of_vertex[root(vertex)]);
    }

    /// Two faces on the same nodes would be taken for one inner face, unless they get their own
    /// centres.
    bool
    has_baffle_within_rim() const
    {
      std::set<std::vector<std::uint32_t>> seen;
      for (const PolyMesh::Face &face : mesh.faces)
        if (face.neighbor == PolyMesh::none && face.n_points > 0)
          {
            std::vector<std::uint32_t> key(face.n_points);
            for (int k = 0; k < face.n_points; ++k)
              key[k] = node_of_vertex[vertex_of(face.owner, mesh.point_of(face, k))];
            std::sort(key.begin(), key.end());
            if (!seen.insert(key).second)
              return true;
          }
      return false;
    }

    double
    level_of(const std::uint32_t point) const
    {
      return mesh.layers.levels.empty() ? 0 : mesh.layers.levels[point];
    }

    std::uint32_t
    add_node(const Eigen::Vector3d &place, const double level)
    {
      levels.push_back(level);
      result.nodes.push_back(place);
      return result.nodes.size() - 1;
    }

    [[noreturn]] void
    refuse(const int cell, const std::string &fault) const
    {
      const std::string place =
        points[cell].size() > 0 ?
          ", at " + describe(as_point(mesh.points[*points[cell].begin()]), dim) + "," :
          "";
      throw bad_input(origin + ": cell " + std::to_string(mesh.number_of(cell)) + place +
                      " cannot be split into " + (dim == 2 ? "quadrilaterals" : "hexahedra") +
                      ", since " + fault + remedy);
    }

    /// Sets `touching` for a cell.
    void
    find_touching_faces(const int cell)
    {
      if (faces[cell].size() > 64 || faces[cell].size() <= dim)
        refuse(cell, "it has " + counted(faces[cell].size(), "face"));
      touching.assign(points[cell].size(), 0);
      for (int i = 0; i < faces[cell].size(); ++i)
        for (int k = 0; k < mesh.faces[faces[cell].first[i]].n_points; ++k)
          touching[vertex_of(cell, mesh.point_of(mesh.faces[faces[cell].first[i]], k)) -
                   points.starts[cell]] |= std::uint64_t(1) << i;
      for (const std::uint64_t set : touching)
        if (__builtin_popcountll(set) != dim)
          refuse(cell, "one of its vertices has " + counted(__builtin_popcountll(set), "face") +
                         ", not " + std::to_string(dim));
    }

    /// The one other vertex of the cell on all these faces, which is the far end of an edge.
    int
    along_edge(const int cell, const int vertex, const std::uint64_t set) const
    {
      int found = -1;
      int count = 0;
      for (int other = 0; other < static_cast<int>(touching.size()); ++other)
        if (other != vertex && (touching[other] & set) == set)
          {
            found = other;
            ++count;
          }
      if (count != 1)
        refuse(cell, "two of its faces do not meet in one edge");
      return found;
    }

    /// A piece's face 2a lies on the vertex's face number a, and its axis a leaves that face.
    void
    add_pieces(const int cell)
    {
      find_touching_faces(cell);
      const std::uint32_t *own_nodes   = &node_of_vertex[points.starts[cell]];
      const int            n_vertices  = points[cell].size();
      const int            first_piece = static_cast<int>(result.cells.size());
      Eigen::Vector3d      offset      = Eigen::Vector3d::Zero();
      for (int vertex = 1; vertex < n_vertices; ++vertex)
        offset += (result.nodes[own_nodes[vertex]] - result.nodes[own_nodes[0]]) / n_vertices;
      const std::uint32_t centre =
        splits ? add_node(result.nodes[own_nodes[0]] + offset,
                          mesh.layers.floors.empty() ? 0 : mesh.layers.floors[cell] - 0.5) :
                 no_node;

      for (int vertex = 0; vertex < (splits ? n_vertices : 1); ++vertex)
        {
          std::array<std::uint64_t, 3> near    = {};
          std::array<std::uint64_t, 3> far     = {};
          std::array<int, 3>           ends    = {};
          std::uint64_t                rest    = touching[vertex];
          const auto                   face_in = [&](const std::uint64_t bit) {
            return faces[cell].first[__builtin_ctzll(bit)];
          };
          for (int axis = 0; axis < dim; ++axis)
            {
              rest ^= near[axis] = rest & -rest;
              ends[axis]         = along_edge(cell, vertex, touching[vertex] ^ near[axis]);
              far[axis]          = touching[ends[axis]] & ~touching[vertex];
              if (far[axis] == 0)
                refuse(cell, "it is degenerate");
              result.sides.push_back(side_on(cell, face_in(near[axis])));
              result.sides.push_back(splits ? Side{first_piece + ends[axis], 0} :
                                              side_on(cell, face_in(far[axis])));
            }
          for (int corner = 0; corner < 1 << dim; ++corner)
            {
              std::uint64_t on = 0;
              for (int axis = 0; axis < dim; ++axis)
                on |= (corner >> axis & 1) == 0 ? near[axis] : splits ? 0 : far[axis];
              const int same = static_cast<int>(std::find(touching.begin(), touching.end(), on) -
                                                touching.begin());
              if (!splits && same == n_vertices)
                refuse(cell, "it is degenerate");
              result.corners.push_back(
                same < n_vertices ? own_nodes[same] :
                on == 0           ? centre :
                __builtin_popcountll(on) == 1 ?
                          node_in_face(face_in(on)) :
                          node_in_edge(own_nodes[vertex], own_nodes[ends[__builtin_ctz(corner)]]));
              if (const std::uint32_t node = result.corners.back(); !mesh.layers.levels.empty())
                result.heights.push_back(mesh.seen_from(cell, result.nodes[node], levels[node])[2]);
            }
          result.cells.push_back(cell);
          result.shares.push_back(checked_volume(result.cells.size() - 1));
        }
      const double volume =
        std::accumulate(result.shares.begin() + first_piece, result.shares.end(), 0.);
      std::for_each(result.shares.begin() + first_piece, result.shares.end(),
                    [volume](double &share) { share /= volume; });
      result.volumes.push_back(volume);
    }

    Side
    side_on(const int cell, const int face) const
    {
      return {face, mesh.faces[face].owner == cell ? 1. : -1.};
    }

    std::uint32_t
    node_in_face(const int face)
    {
      const PolyMesh::Face &polygon = mesh.faces[face];
      double                level   = 0;
      for (int k = 0; k < polygon.n_points; ++k)
        level += level_of(mesh.point_of(polygon, k));
      if (centre_of_face[face] == no_node)
        centre_of_face[face] = add_node(mesh.centre_of(polygon), level / polygon.n_points);
      return centre_of_face[face];
    }

    std::uint32_t
    node_in_edge(const std::uint64_t a, const std::uint64_t b)
    {
      const auto [entry, is_new] =
        centre_of_edge.try_emplace(std::min(a, b) << 32 | std::max(a, b), no_node);
      if (is_new)
        entry->second =
          add_node((result.nodes[a] + result.nodes[b]) / 2, (levels[a] + levels[b]) / 2);
      return entry->second;
    }

    /// Gauss' rule with two points is exact for the volume. The Jacobian must have one sign at all
    /// corners.
    double
    checked_volume(const std::size_t piece) const
    {
      const int                      n_corners = 1 << dim;
      std::array<Eigen::Matrix3d, 8> tangents;
      std::array<double, 8>          radii = {};
      Range                          spans;
      for (int corner = 0; corner < n_corners; ++corner)
        {
          tangents[corner].setIdentity();
          for (int axis = 0; axis < dim; ++axis)
            tangents[corner].col(axis) = result.corner(piece, corner | 1 << axis) -
                                         result.corner(piece, corner & ~(1 << axis));
          spans.include(tangents[corner].determinant() / tangents[corner].colwise().norm().prod());
          radii[corner] = result.corner(piece, corner)[1];
        }
      if (!(spans.lower > flat_corner || spans.upper < -flat_corner))
        refuse(result.cells[piece], "it is not convex, or has a flat corner");

      const double inward               = (1 - 1 / std::sqrt(3.)) / 2;
      const auto   move_to_gauss_points = [&](auto &values) {
        for (int axis = 0; axis < dim; ++axis)
          for (int corner = 0; corner < n_corners; ++corner)
            if (const int other = corner | 1 << axis; other != corner)
              {
                const std::decay_t<decltype(values[0])> change =
                  inward * (values[other] - values[corner]);
                values[corner] += change;
                values[other] -= change;
              }
      };
      move_to_gauss_points(tangents);
      move_to_gauss_points(radii);
      double volume = 0;
      for (int point = 0; point < n_corners; ++point)
        volume += std::abs(tangents[point].determinant()) / n_corners *
                  (mesh.is_axisymmetric ? 2 * M_PI * radii[point] : 1);
      return volume;
    }

    /// The pieces on one side of a face share its rate by their areas.
    void
    share_faces()
    {
      std::vector<double> totals(2 * mesh.faces.size());
      const auto          total_of = [&](const Side &side) -> double          &{
        return totals[2 * side.index + (side.share > 0 ? 1 : 0)];
      };
      for (std::size_t i = 0; i < result.sides.size() && splits; ++i)
        if (Side &side = result.sides[i]; side.share != 0)
          {
            const std::size_t piece  = i / (2 * dim);
            const int         face   = static_cast<int>(i % (2 * dim));
            const double      radius = mesh.is_axisymmetric ?
                                         result.corner(piece, face_node(2, face, 0))[1] +
                                      result.corner(piece, face_node(2, face, 1))[1] :
                                         0;
            side.share *= result.area_of(piece, face).norm() * (radius > 0 ? radius : 1);
            total_of(side) += std::abs(side.share);
          }
      for (Side &side : result.sides)
        if (side.share != 0 && splits)
          side.share /= total_of(side);
    }

    void
    write_elements()
    {
      ElementMesh &file    = result.elements;
      file.names_its_walls = true;
      file.overlaps        = mesh.overlaps;
      file.corner_heights  = result.heights;
      for (const Eigen::Vector3d &node : result.nodes)
        file.nodes.push_back(as_point(node));
      const ElementType &type =
        dim == 2 ? linear_type(4) :
                   file.types.emplace_back(ElementType{CellShape::hexahedron, 1, true, 8});
      for (std::size_t piece = 0; piece < result.cells.size(); ++piece)
        {
          file.elements.push_back({&type, mesh.number_of(result.cells[piece]),
                                   mesh.regions[result.cells[piece]], file.element_nodes.size()});
          for (int corner = 0; corner < 1 << dim; ++corner)
            file.element_nodes.push_back(result.corners[(piece << dim) + going_round(corner)]);
        }
      for (std::size_t i = 0; i < result.sides.size(); ++i)
        if (const auto [face, share] = result.sides[i];
            share != 0 && mesh.faces[face].patch != PolyMesh::none)
          {
            file.elements.push_back({&linear_type(1 << (dim - 1)), face, mesh.faces[face].patch + 1,
                                     file.element_nodes.size()});
            for (int k = 0; k < 1 << (dim - 1); ++k)
              file.element_nodes.push_back(
                result.corners[(i / (2 * dim) << dim) +
                               face_node(2, static_cast<int>(i % (2 * dim)), going_round(k))]);
          }
      for (int patch = 0; patch < static_cast<int>(mesh.patches.size()); ++patch)
        file.group_names[{dim - 1, patch + 1}] = mesh.patches[patch].name;
      for (const auto &[number, name] : mesh.region_names)
        file.group_names[{dim, number}] = name;
    }

    const PolyMesh    &mesh;
    const std::string &origin;
    Subdivision       &result;
    const int          dim;

    /// For each cell. Its points are sorted, and each is a vertex of that cell alone.
    const IndexLists           faces;
    IndexLists                 points;
    std::vector<std::uint32_t> node_of_vertex;

    /// By node, in a mesh with PolyMesh::Layers.
    std::vector<double> levels;

    std::vector<std::uint32_t>                       centre_of_face;
    std::unordered_map<std::uint64_t, std::uint32_t> centre_of_edge;

    /// For each vertex of the current cell, one bit for each of the cell's faces that has it.
    std::vector<std::uint64_t> touching;
  };

  Subdivision::Subdivision(const PolyMesh &mesh, const std::string &origin)
    : dim(mesh.dim)
  {
    Builder(mesh, origin, *this).build();
  }

  std::optional<Subdivision>
  Subdivision::without_splitting(const PolyMesh &mesh)
  {
    if (!mesh.twins.empty() || !has_faces_of_hexahedra(mesh))
      return std::nullopt;
    Subdivision       whole(mesh.dim);
    const std::string no_origin;
    Builder           builder(mesh, no_origin, whole);
    if (builder.splits)
      return std::nullopt;
    try
      {
        builder.build();
      }
    catch (const Error &)
      {
        return std::nullopt; // some cell is concave or degenerate
      }
    return whole;
  }

  Subdivision::Subdivision(const Subdivision      &whole,
                           const std::vector<int> &kept_pieces,
                           const PolyMeshPart     &part)
    : cells(rows_of(whole.cells, 1, kept_pieces))
    , shares(rows_of(whole.shares, 1, kept_pieces))
    , volumes(rows_of(whole.volumes, 1, part.cells))
    , dim(whole.dim)
    , corners(rows_of(whole.corners, 1 << dim, kept_pieces))
    , heights(whole.heights.empty() ? whole.heights : rows_of(whole.heights, 1 << dim, kept_pieces))
    , sides(rows_of(whole.sides, 2 * dim, kept_pieces))
  {
    nodes = rows_of(whole.nodes, 1, renumber(corners));
    for (int &cell : cells)
      cell = place_in(part.cells, cell);
    for (Side &side : sides)
      side.index = place_in(side.share != 0 ? part.faces : kept_pieces, side.index);
  }

  Eigen::Vector3d
  Subdivision::area_of(const std::size_t piece, const int face) const
  {
    const auto on_face = [&](const int k) { return corner(piece, face_node(2, face, k)); };
    const Eigen::Vector3d area =
      dim == 2 ? (on_face(1) - on_face(0)).cross(Eigen::Vector3d::UnitZ()) :
                 Eigen::Vector3d((on_face(3) - on_face(0)).cross(on_face(2) - on_face(1)) / 2);
    Eigen::Vector3d outward = Eigen::Vector3d::Zero();
    for (int k = 0; k < 1 << (dim - 1); ++k)
      outward += on_face(k) - corner(piece, face_node(2, opposite(face), k));
    return area.dot(outward) < 0 ? Eigen::Vector3d(-area) : area;
  }

  /// The inner faces take the cell's uniform flux, and then the least change that balances the
  /// pieces.
  void
  Subdivision::balance_cell(const std::size_t      first,
                            const std::size_t      end,
                            const Eigen::Vector3d &flux,
                            std::vector<double>   &outflows) const
  {
    const auto        count      = static_cast<Eigen::Index>(end - first);
    const std::size_t first_side = 2 * dim * first;
    const double      net =
      std::accumulate(outflows.data() + first_side, outflows.data() + 2 * dim * end, 0.);
    Eigen::MatrixXd laplacian     = Eigen::MatrixXd::Zero(count, count);
    Eigen::VectorXd missing       = net * Eigen::Map<const Eigen::VectorXd>(&shares[first], count);
    const auto      for_each_side = [&](const auto &visit) {
      for (std::size_t i = first_side; i < 2 * dim * end; ++i)
        visit(i, static_cast<Eigen::Index>(i / (2 * dim) - first),
                   sides[i].index - static_cast<Eigen::Index>(first));
    };
    for_each_side([&](const std::size_t i, const Eigen::Index own, const Eigen::Index other) {
      if (sides[i].share == 0)
        {
          const Eigen::Vector3d area = area_of(first + own, static_cast<int>(i % (2 * dim)));
          outflows[i]                = area.dot(flux);
          laplacian(own, own) += area.norm();
          laplacian(own, other) -= area.norm();
        }
      missing[own] -= outflows[i];
    });

    // A constant in all entries fixes the mean of the potential.
    const Eigen::VectorXd potential =
      Eigen::MatrixXd(laplacian.array() + laplacian(0, 0)).llt().solve(missing);
    for_each_side([&](const std::size_t i, const Eigen::Index own, const Eigen::Index other) {
      if (sides[i].share == 0)
        outflows[i] += laplacian(own, other) * (potential[other] - potential[own]);
    });
  }

  std::vector<double>
  Subdivision::outflows(const PolyMesh &mesh, const std::vector<double> &rates) const
  {
    std::vector<double> result(sides.size());
    for (std::size_t i = 0; i < sides.size(); ++i)
      result[i] = sides[i].share != 0 ? sides[i].share * rates[sides[i].index] : 0;
    if (cells.size() == volumes.size())
      return result;

    const std::vector<Eigen::Vector3d> fluxes = fitted_fluxes(mesh, rates);
    for (std::size_t first = 0, end = 0; first < cells.size(); first = end)
      {
        while (end < cells.size() && cells[end] == cells[first])
          ++end;
        balance_cell(first, end, fluxes[cells[first]], result);
      }
    return result;
  }
} // namespace leeward
