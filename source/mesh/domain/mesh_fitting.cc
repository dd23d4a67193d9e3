#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/domain/coarse_mesh.h"

#include <leeward/base/errors.h>

#include <Eigen/Geometry>

namespace leeward
{
  namespace
  {
    using Vector = Eigen::Vector3d;

    void
    check_shapes(const ElementMesh &mesh, const DomainSettings &settings)
    {
      const auto highest =
        std::max_element(mesh.elements.begin(), mesh.elements.end(),
                         [](const auto &a, const auto &b) { return a.dim() < b.dim(); });
      if (highest == mesh.elements.end())
        throw bad_input(settings.origin + ": the file holds no elements");
      if (highest->dim() != settings.dim)
        throw bad_input(settings.origin + ": Dimension is " + std::to_string(settings.dim) +
                        ", but the mesh has dimension " + std::to_string(highest->dim()) +
                        ": it holds " + (highest->dim() < settings.dim ? "only " : "") +
                        table_of(highest->type->shape).plural +
                        (highest->dim() < settings.dim ?
                           "; once there are physical groups, Gmsh saves only their elements, so "
                           "give the cells a group too, or use 'gmsh -save_all'" :
                           ""));

      for (const ElementMesh::Element &element : mesh.elements)
        if (element.type->shape == CellShape::pyramid)
          throw bad_input(settings.origin + ": element " + std::to_string(element.tag) + ", at " +
                          describe(mesh.nodes[mesh.nodes_of(element)[0]], 3) +
                          ", is a pyramid, which cannot be split into hexahedra that fit its "
                          "neighbours; mesh with hexahedra, prisms or tetrahedra");
    }

    /// A file may have other nodes, such as the centre of a circle.
    std::vector<std::uint32_t>
    nodes_of_cells(const ElementMesh &mesh, const int dim)
    {
      std::vector<bool> is_used(mesh.nodes.size());
      for (const ElementMesh::Element &element : mesh.elements)
        for (int i = 0; i < element.type->n_nodes && element.dim() == dim; ++i)
          is_used[mesh.nodes_of(element)[i]] = true;
      std::vector<std::uint32_t> nodes;
      for (std::uint32_t node = 0; node < is_used.size(); ++node)
        if (is_used[node])
          nodes.push_back(node);
      return nodes;
    }

    Extent
    node_extent(const ElementMesh &mesh, const std::vector<std::uint32_t> &nodes)
    {
      Extent extent;
      for (const std::uint32_t node : nodes)
        extent.include(mesh.nodes[node]);
      return extent;
    }

    /// Whether the coordinates beyond the dimension are constant.
    bool
    is_flat(const Extent &extent, const int dim)
    {
      const double size = std::max(extent.length(0), extent.length(dim - 1));
      for (int axis = dim; axis < 3; ++axis)
        if (!(extent.length(axis) <= threshold::same_position * size))
          return false;
      return true;
    }

    /// The least rotation that takes the mesh's line to the x axis, or its plane to that of x and
    /// y.
    Eigen::Quaterniond
    flattening(const ElementMesh &mesh, const std::vector<std::uint32_t> &nodes, const int dim)
    {
      const auto longest = [&](const auto &vector_of) {
        Vector best = Vector::Zero();
        for (const std::uint32_t node : nodes)
          if (const Vector vector =
                vector_of(Vector(mesh.nodes[node].data()) - Vector(mesh.nodes[nodes[0]].data()));
              vector.norm() > best.norm())
            best = vector;
        return best.normalized();
      };
      const Vector along = longest([](const Vector &vector) { return vector; });
      Vector       from  = dim == 1 ?
                             along :
                             longest([&](const Vector &vector) -> Vector { return along.cross(vector); });
      const Vector to    = dim == 1 ? Vector::UnitX() : Vector::UnitZ();

      // Of an upright plane, z becomes y or x.
      const double alignment = std::abs(from.dot(to)) > threshold::same_position ?
                                 from.dot(to) :
                                 (dim == 1 ? 1 : -1) * from.sum();
      from *= std::copysign(1., alignment);
      return Eigen::Quaterniond(Eigen::AngleAxisd(std::atan2(from.cross(to).norm(), from.dot(to)),
                                                  from.cross(to).normalized()));
    }

    void
    lay_flat(ElementMesh                      &mesh,
             const std::vector<std::uint32_t> &nodes,
             const DomainSettings             &settings,
             Log                              &log)
    {
      if (is_flat(node_extent(mesh, nodes), settings.dim))
        return;
      const Eigen::Quaterniond rotation = flattening(mesh, nodes, settings.dim);
      for (Point &node : mesh.nodes)
        Eigen::Map<Vector>(node.data()) = rotation * Vector(node.data());
      if (!is_flat(node_extent(mesh, nodes), settings.dim))
        throw bad_input(settings.origin + ": Dimension is " + std::to_string(settings.dim) +
                        ", but the mesh does not lie " +
                        (settings.dim == 1 ? "on a straight line" : "in a plane"));
      log.warn(settings.origin + ": the mesh is tilted, so it is turned by " +
               rounded(Eigen::AngleAxisd(rotation).angle() * 180 / M_PI, 4) +
               " degrees about the origin, to lie " +
               (settings.dim == 1 ? "along x" : "parallel to x and y") +
               "; expressions and results have the turned coordinates");
    }

    /// Gmsh places the nodes of two opposite sides some 1e-12 apart, which a flow would show as
    /// divergence. So each node at the upper end takes the place of its partner.
    void
    match_ends(ElementMesh                      &mesh,
               const std::vector<std::uint32_t> &nodes,
               const int                         axis,
               const int                         dim)
    {
      const Extent extent  = node_extent(mesh, nodes);
      const auto   is_near = [&](const double a, const double b, const int along) {
        return along >= dim || std::abs(a - b) <= threshold::same_position * extent.length(along);
      };
      const int first  = (axis + 1) % dim;
      const int second = dim == 3 ? (axis + 2) % dim : 2;

      std::multimap<double, Point> lower_end;
      for (const std::uint32_t node : nodes)
        if (Point &point = mesh.nodes[node]; is_near(point[axis], extent.along[axis].lower, axis))
          {
            point[axis] = extent.along[axis].lower;
            lower_end.emplace(point[first], point);
          }
      for (const std::uint32_t node : nodes)
        if (Point &point = mesh.nodes[node];
            dim > 1 && is_near(point[axis], extent.along[axis].upper, axis))
          for (auto partner = lower_end.lower_bound(point[first] - threshold::same_position *
                                                                     extent.length(first));
               partner != lower_end.end() && is_near(partner->first, point[first], first);
               ++partner)
            if (is_near(partner->second[second], point[second], second))
              {
                point       = partner->second;
                point[axis] = extent.along[axis].upper;
                break;
              }
    }

    std::string
    describe_cells(const ElementMesh &mesh, const int dim)
    {
      std::map<CellShape, std::size_t> counts;
      const ElementMesh::Element      *previous = nullptr;
      int                              order    = 1;
      for (const ElementMesh::Element &element : mesh.elements)
        if (element.dim() == dim)
          {
            const std::uint32_t *nodes = mesh.nodes_of(element);
            const bool           is_repeated =
              previous != nullptr && previous->type == element.type &&
              std::equal(nodes, nodes + element.type->n_nodes, mesh.nodes_of(*previous));
            counts[element.type->shape] += is_repeated ? 0 : 1;
            order    = std::max(order, element.type->order);
            previous = &element;
          }
      std::vector<std::string> kinds;
      kinds.reserve(counts.size());
      for (const auto &[shape, count] : counts)
        kinds.push_back(std::to_string(count) + " " +
                        (count == 1 ? table_of(shape).singular : table_of(shape).plural));
      return join(kinds, " and ") + " of order " + std::to_string(order);
    }
  } // namespace

  std::string
  fit_to_settings(ElementMesh &mesh, const DomainSettings &settings, Log &log)
  {
    check_shapes(mesh, settings);
    const std::vector<std::uint32_t> nodes = nodes_of_cells(mesh, settings.dim);
    lay_flat(mesh, nodes, settings, log);
    const Extent extent = node_extent(mesh, nodes);
    for (int axis = 0; axis < settings.dim; ++axis)
      {
        if (!(extent.length(axis) > threshold::smallest_width &&
              extent.length(axis) < 1 / threshold::smallest_width))
          throw bad_input(settings.origin + ": the mesh has a length of " +
                          rounded(extent.length(axis)) + " along " + "xyz"[axis]);
        if (settings.periodic[axis])
          match_ends(mesh, nodes, axis, settings.dim);
      }
    return describe_cells(mesh, settings.dim);
  }
} // namespace leeward
