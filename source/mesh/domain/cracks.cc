#include "base/thresholds.h"
#include "element/tensor_index.h"
#include "mesh/domain/coarse_mesh.h"

#include <deal.II/base/config.h>

DEAL_II_DISABLE_EXTRA_DIAGNOSTICS
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <Eigen/Geometry>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
DEAL_II_ENABLE_EXTRA_DIAGNOSTICS

namespace leeward
{
  namespace
  {
    /// Relative to a face: another face that is this close touches it, if the rounding of their
    /// coordinates can explain the gap.
    constexpr double touching_faces = 1e-3;

    using BoxCorner = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
    using FaceInBox = std::pair<boost::geometry::model::box<BoxCorner>, std::size_t>;

    /// A face is tried at its centre, and this far from each corner towards the centre.
    constexpr double step_from_corner = 0.1;

    /// Faces that lie on each other have opposite normals, as this cosine tells.
    constexpr double opposite_normals = -0.99;

    /// A face of the boundary as a flat quadrilateral. In 1D and 2D, the missing axes are added
    /// with the length `depth`.
    struct Facet
    {
      Facet(const CoarseMesh &mesh, const std::size_t cell, const int face, const double depth)
        : cell(cell)
      {
        const auto vertex = [&](const int corner) {
          return Eigen::Vector3d(mesh.vertices[mesh.corners[(cell << mesh.dim) + corner]].data());
        };
        Eigen::Vector3d outward = Eigen::Vector3d::Zero();
        for (int i = 0; i < 4; ++i)
          {
            const int k      = i ^ (i >> 1); // round the face
            const int corner = face_node(2, face, k % (1 << (mesh.dim - 1)));
            corners[i]       = vertex(corner);
            outward += corners[i] - vertex(corner ^ (1 << (face / 2)));
            for (int axis = mesh.dim; axis < 3; ++axis)
              corners[i][axis] = depth * (k >> (axis - 1) & 1);
          }
        centre = (corners[0] + corners[1] + corners[2] + corners[3]) / 4;
        normal = (corners[2] - corners[0]).cross(corners[3] - corners[1]).normalized();
        if (normal.dot(outward) < 0)
          {
            normal = -normal;
            std::swap(corners[1], corners[3]);
          }
      }

      bool
      holds(const Eigen::Vector3d &point, const double gap) const
      {
        for (int i = 0; i < 4; ++i)
          if ((corners[(i + 1) % 4] - corners[i]).cross(point - corners[i]).dot(normal) <= 0)
            return false;
        return std::abs(normal.dot(point - centre)) <= gap;
      }

      bool
      lies_on(const Facet &other, const double gap) const
      {
        return cell != other.cell && normal.dot(other.normal) < opposite_normals &&
               (other.holds(centre, gap) ||
                std::any_of(corners.begin(), corners.end(), [&](const Eigen::Vector3d &corner) {
                  return other.holds(corner + step_from_corner * (centre - corner), gap);
                }));
      }

      std::size_t                    cell;
      std::array<Eigen::Vector3d, 4> corners;
      Eigen::Vector3d                centre;
      Eigen::Vector3d                normal;
    };
  } // namespace

  void
  warn_of_cracks(const CoarseMesh &mesh, const std::string &origin, Log &log)
  {
    const Extent box      = mesh.extent();
    double       rounding = 0;
    for (int axis = 0; axis < mesh.dim; ++axis)
      rounding = std::max(rounding, threshold::same_position *
                                      (std::abs(mesh.origin[axis]) + box.along[axis].magnitude()));
    const auto gap_at = [&](const std::size_t cell) {
      const std::uint32_t *corners = &mesh.corners[cell << mesh.dim];
      double               gap     = rounding;
      for (int axis = 0; axis < mesh.dim; ++axis)
        gap = std::min(gap, touching_faces * distance(mesh.vertices[corners[0]],
                                                      mesh.vertices[corners[1 << axis]]));
      return gap;
    };

    std::vector<Facet>     facets;
    std::vector<FaceInBox> boxes;
    for (std::size_t index = 0; index < mesh.face_parts.size(); ++index)
      if (mesh.face_parts[index] != CoarseMesh::inner_face)
        {
          const Facet facet(mesh, index / (2 * mesh.dim), static_cast<int>(index % (2 * mesh.dim)),
                            box.length(0));
          Extent      reach;
          for (const Eigen::Vector3d &corner : facet.corners)
            reach.include({corner[0], corner[1], corner[2]});
          if (side_of(reach, box, mesh.dim) != no_side) // nothing lies beyond it
            continue;
          const auto [x, y, z] = reach.along;
          const double gap     = gap_at(facet.cell);
          boxes.push_back({{{x.lower - gap, y.lower - gap, z.lower - gap},
                            {x.upper + gap, y.upper + gap, z.upper + gap}},
                           facets.size()});
          facets.push_back(facet);
        }

    const boost::geometry::index::rtree<FaceInBox, boost::geometry::index::linear<16>> tree(boxes);
    std::vector<FaceInBox>                                                             near;
    for (const auto &[around, index] : boxes)
      {
        near.clear();
        tree.query(boost::geometry::index::intersects(around), std::back_inserter(near));
        const Facet &facet = facets[index];
        for (const FaceInBox &other : near)
          if (facet.lies_on(facets[other.second], gap_at(facet.cell)))
            return log.warn(origin + ": " + mesh.describe_cell(facet.cell) +
                            ", touches a cell with which it shares no nodes, or too few, so "
                            "nothing passes between them; unless a wall stands there, make a mesh "
                            "whose cells share whole faces, as Gmsh's 'Coherence' does");
      }
  }
} // namespace leeward
