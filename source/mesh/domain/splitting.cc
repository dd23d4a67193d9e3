#include "base/huge_pages.h"
#include "base/text.h"
#include "element/tensor_index.h"
#include "mesh/domain/coarse_mesh.h"

#include <leeward/base/errors.h>

#include <Eigen/LU>
#include <boost/container_hash/hash.hpp>

#include <numeric>
#include <unordered_map>

namespace leeward
{
  namespace
  {
    constexpr std::uint32_t unused = UINT32_MAX;

    /// Some corners of an element, whose centre is a vertex of the cells.
    using CornerSet = std::vector<int>;

    /// One cell of an element.
    struct Piece
    {
      std::vector<CornerSet> corners;

      /// For each point of the cell, the nodes of the element that give it, with their weights.
      std::vector<std::vector<std::pair<int, double>>> points;
    };

    /// The smallest edge or face that has all of `corners`, or else the whole element.
    CornerSet
    smallest_entity_with(const ShapeTable &table, const CornerSet &corners)
    {
      if (corners.size() == 1)
        return corners;
      for (const auto *entities : {&table.edges, &table.faces})
        for (const CornerSet &entity : *entities)
          if (std::all_of(corners.begin(), corners.end(), [&](const int corner) {
                return std::count(entity.begin(), entity.end(), corner) > 0;
              }))
            return entity;
      CornerSet all(table.corners.size());
      std::iota(all.begin(), all.end(), 0);
      return all;
    }

    /// The piece at a corner reaches to the centres of the edges, the faces and the element.
    Piece
    piece_at(const ShapeTable &table, const int corner)
    {
      CornerSet neighbors;
      for (const CornerSet &edge : table.edges)
        if (edge[0] == corner || edge[1] == corner)
          neighbors.push_back(edge[0] + edge[1] - corner);
      Piece piece;
      for (int bits = 0; bits < 1 << table.dim; ++bits)
        {
          CornerSet reached = {corner};
          for (int axis = 0; axis < table.dim; ++axis)
            if ((bits >> axis & 1) != 0)
              reached.push_back(neighbors[axis]);
          piece.corners.push_back(smallest_entity_with(table, reached));
        }
      return piece;
    }

    Piece
    whole_element(const ShapeTable &table)
    {
      Piece piece = {std::vector<CornerSet>(table.corners.size()), {}};
      for (int corner = 0; corner < static_cast<int>(table.corners.size()); ++corner)
        {
          const auto [x, y, z]             = table.corners[corner];
          piece.corners[x + 2 * y + 4 * z] = {corner};
        }
      return piece;
    }

    /// A multilinear piece of a reference element is a polynomial of its order in each direction.
    void
    add_points(const ElementType &type, const int order, Piece &piece)
    {
      const ShapeTable                       &table = table_of(type.shape);
      std::vector<std::array<long double, 3>> where(power(order + 1, table.dim));
      for (int i = 0; i < static_cast<int>(where.size()); ++i)
        for (int bits = 0; bits < 1 << table.dim; ++bits)
          {
            long double weight = 1.L / static_cast<long double>(piece.corners[bits].size());
            for (int axis = 0; axis < table.dim; ++axis)
              {
                const int along = index_along(order + 1, axis, i);
                weight *=
                  static_cast<long double>((bits >> axis & 1) != 0 ? along : order - along) / order;
              }
            for (const int corner : piece.corners[bits])
              for (int axis = 0; axis < table.dim; ++axis)
                where[i][axis] += weight * table.corners[corner][axis];
          }

      const std::vector<double> values = shape_values(type, where);
      piece.points.resize(where.size());
      for (std::size_t i = 0; i < values.size(); ++i)
        if (values[i] != 0)
          piece.points[i / type.n_nodes].emplace_back(i % type.n_nodes, values[i]);
    }

    class Splitter
    {
    public:
      Splitter(const ElementMesh &file, const int dim)
        : file(file)
        , vertex_of_node(file.nodes.size(), unused)
      {
        mesh.dim = dim;
        Extent extent;
        for (const ElementMesh::Element &element : file.elements)
          if (element.dim() == mesh.dim)
            {
              mesh.order = std::max(mesh.order, element.type->order);
              splits     = splits || !table_of(element.type->shape).is_tensor_product();
              for (int i = 0; i < element.type->n_nodes; ++i)
                extent.include(file.nodes[file.nodes_of(element)[i]]);
            }
        mesh.origin = extent.nearby_origin(mesh.dim);
      }

      const std::vector<Piece> &
      pieces_of(const ElementType &type)
      {
        std::vector<Piece> &pieces = pieces_of_type[&type];
        if (!pieces.empty())
          return pieces;
        const ShapeTable &table = table_of(type.shape);
        if (table.is_tensor_product() && !splits)
          pieces = {whole_element(table)};
        else
          for (int corner = 0; corner < static_cast<int>(table.corners.size()); ++corner)
            pieces.push_back(piece_at(table, corner));
        for (Piece &piece : pieces)
          if (table.dim == mesh.dim)
            add_points(type, mesh.order, piece);
        return pieces;
      }

      void
      add_cells(const ElementMesh::Element &element, const int region)
      {
        for (const Piece &piece : pieces_of(*element.type))
          {
            const std::size_t first_point = mesh.points.size();
            for (int axis = 0; axis < mesh.dim; ++axis)
              for (const auto &weights : piece.points)
                mesh.points.push_back(coordinate(element, weights, axis));
            for (int corner = 0; corner < 1 << mesh.dim; ++corner)
              {
                std::uint32_t &vertex = vertex_at(element, piece.corners[corner]);
                if (vertex == unused)
                  {
                    vertex = mesh.vertices.size();
                    mesh.vertices.push_back(corner_point(first_point, corner));
                  }
                mesh.corners.push_back(vertex);
                mesh.given_corners.push_back(corner);
              }
            mesh.elements.push_back(element.tag);
            mesh.regions.push_back(region);
            if (is_mirrored(first_point))
              mesh.turn(mesh.n_cells() - 1, {1, 0, 3, 2, 5, 4, 7, 6});
          }
      }

      /// After all the cells.
      void
      add_faces(const ElementMesh::Element &element)
      {
        for (const Piece &piece : pieces_of(*element.type))
          {
            CoarseMesh::FaceKey key = {unused, unused, unused, unused};
            for (std::size_t corner = 0; corner < piece.corners.size(); ++corner)
              key[corner] = vertex_at(element, piece.corners[corner]);
            std::sort(key.begin(), key.end());
            mesh.grouped_faces.emplace_back(key, element.group);
          }
      }

      CoarseMesh mesh;

    private:
      using NodeSet = std::array<std::uint32_t, 8>;

      /// In differences, so that a coordinate which the nodes share stays exact.
      double
      coordinate(const ElementMesh::Element                &element,
                 const std::vector<std::pair<int, double>> &weights,
                 const int                                  axis) const
      {
        const auto of = [&](const int node) {
          return file.nodes[file.nodes_of(element)[node]][axis];
        };
        const double anchor = of(weights[0].first);
        double       offset = 0;
        for (const auto &[node, weight] : weights)
          offset += weight * (of(node) - anchor);
        return anchor - mesh.origin[axis] + offset;
      }

      std::uint32_t &
      vertex_at(const ElementMesh::Element &element, const CornerSet &corners)
      {
        const std::uint32_t *nodes = file.nodes_of(element);
        if (corners.size() == 1)
          return vertex_of_node[nodes[corners[0]]];
        NodeSet key = {};
        key.fill(unused);
        std::transform(corners.begin(), corners.end(), key.begin(),
                       [&](const int corner) { return nodes[corner]; });
        std::sort(key.begin(), key.end());
        return vertex_of_centre.try_emplace(key, unused).first->second;
      }

      Point
      corner_point(const std::size_t first_point, const int corner) const
      {
        const int n     = mesh.order + 1;
        Point     point = {};
        for (int axis = 0; axis < mesh.dim; ++axis)
          point[axis] =
            mesh.points[first_point + axis * power(n, mesh.dim) + corner_node(n, corner)];
        return point;
      }

      /// By the mean direction of its edges along each axis.
      bool
      is_mirrored(const std::size_t first_point) const
      {
        Eigen::Matrix3d edges = Eigen::Matrix3d::Identity();
        edges.topLeftCorner(mesh.dim, mesh.dim).setZero();
        const Point first = corner_point(first_point, 0);
        for (int corner = 1; corner < 1 << mesh.dim; ++corner)
          {
            const Point point = corner_point(first_point, corner);
            for (int along = 0; along < mesh.dim; ++along)
              for (int axis = 0; axis < mesh.dim; ++axis)
                edges(along, axis) +=
                  ((corner >> along & 1) != 0 ? 1 : -1) * (point[axis] - first[axis]);
          }
        return edges.determinant() < 0;
      }

      const ElementMesh &file;
      bool               splits = false;

      std::map<const ElementType *, std::vector<Piece>>                pieces_of_type;
      std::vector<std::uint32_t>                                       vertex_of_node;
      std::unordered_map<NodeSet, std::uint32_t, boost::hash<NodeSet>> vertex_of_centre;
    };

    /// The elements of one dimension, each once and in the order of the file, with their regions.
    std::vector<std::pair<std::size_t, int>>
    distinct_cells(ElementMesh &file, const int dim)
    {
      std::map<int, std::size_t>                         size_of_group;
      std::vector<std::pair<std::uint64_t, std::size_t>> by_nodes;
      for (std::size_t i = 0; i < file.elements.size(); ++i)
        if (const ElementMesh::Element &element = file.elements[i]; element.dim() == dim)
          {
            ++size_of_group[element.group];
            std::uint64_t hash = 0;
            for (int k = 0; k < element.type->n_nodes; ++k)
              {
                const std::uint64_t node = file.nodes_of(element)[k];
                hash += std::hash<std::string_view>()(
                  {reinterpret_cast<const char *>(&node), sizeof(node)});
              }
            by_nodes.emplace_back(hash, i);
          }
      std::sort(by_nodes.begin(), by_nodes.end());

      std::vector<std::pair<std::size_t, int>> cells;
      for (const auto &[hash, i] : by_nodes)
        {
          const ElementMesh::Element &element = file.elements[i];
          const std::uint32_t        *nodes   = file.nodes_of(element);
          if (cells.empty() || file.elements[cells.back().first].type != element.type ||
              !std::is_permutation(nodes, nodes + element.type->n_nodes,
                                   file.nodes_of(file.elements[cells.back().first])))
            cells.emplace_back(i, element.group);
          else if (std::vector<int> regions = file.overlaps.regions_of(cells.back().second);
                   std::count(regions.begin(), regions.end(), element.group) == 0)
            {
              regions.insert(size_of_group[element.group] < size_of_group[regions[0]] ?
                               regions.begin() :
                               regions.end(),
                             element.group);
              cells.back().second = file.overlaps.number_of(regions);
            }
        }
      std::sort(cells.begin(), cells.end());
      return cells;
    }
  } // namespace

  CoarseMesh
  split_into_cells(ElementMesh &mesh, const DomainSettings &settings)
  {
    const std::vector<std::pair<std::size_t, int>> cells = distinct_cells(mesh, settings.dim);
    Splitter                                       splitter(mesh, settings.dim);
    std::size_t                                    count = 0;
    for (const auto &[element, region] : cells)
      count += splitter.pieces_of(*mesh.elements[element].type).size();
    if (count > most_coarse_cells)
      throw bad_input(settings.origin + ": the mesh has " + counted(count, "cell") +
                      ", beyond the limit of " + std::to_string(most_coarse_cells) +
                      " in a file; use a coarser one, and Mesh/Refinements");

    splitter.mesh.points.reserve(count * settings.dim *
                                 power(splitter.mesh.order + 1, settings.dim));
    prefer_huge_pages(splitter.mesh.points.data(),
                      splitter.mesh.points.capacity() * sizeof(double));
    for (const auto &[element, region] : cells)
      splitter.add_cells(mesh.elements[element], region);
    for (const ElementMesh::Element &element : mesh.elements)
      if (element.dim() == settings.dim - 1 && element.group != 0)
        splitter.add_faces(element);
    return std::move(splitter.mesh);
  }
} // namespace leeward
