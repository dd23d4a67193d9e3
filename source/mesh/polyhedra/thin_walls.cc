// Walls that are too thin for the boxes of a lattice.

#include "mesh/polyhedra/lattice_cuts.h"

#include <set>

namespace leeward
{
  namespace
  {
    /// The two sides of a wall are parallel to within 10 degrees. A blunter edge is soon thicker
    /// than a box.
    constexpr double parallel_sides = 0.985;

    /// The two sides of a baffle may pass each other by this part of a box, as their points round.
    constexpr double passing_sides = 1e-3;

    /// The facets in a box that look mostly one way.
    struct WallSide
    {
      Eigen::Vector3d area   = Eigen::Vector3d::Zero();
      Eigen::Vector3d moment = Eigen::Vector3d::Zero();
      double          size   = 0;
      int             patch  = 0;
    };

    /// The patch of a wall that lies on another one. No box keeps such a pair, however small.
    std::optional<int>
    find_baffle(const PolyMesh &mesh)
    {
      std::set<std::set<Point>> seen;
      for (const PolyMesh::Face &face : mesh.faces)
        if (face.patch != PolyMesh::none && face.n_points > 0 &&
            mesh.patches[face.patch].kind == PolyMesh::Patch::Kind::wall)
          {
            std::set<Point> corners;
            for (int k = 0; k < face.n_points; ++k)
              corners.insert(as_point(mesh.points[mesh.point_of(face, k)]));
            if (!seen.insert(corners).second)
              return face.patch;
          }
      return std::nullopt;
    }
  } // namespace

  std::optional<int>
  find_opened_wall(const PolyMesh                                        &mesh,
                   const LatticeCuts                                     &cuts,
                   const std::function<bool(const LatticeCuts::Place &)> &is_kept)
  {
    std::map<LatticeCuts::Place, std::map<int, WallSide>> sides;
    for (const auto &[face, box, share, area] : cuts.facets)
      if (int axis = 0; is_kept(box) && area.cwiseAbs().maxCoeff(&axis) > 0)
        {
          WallSide &side = sides[box][2 * axis + (area[axis] > 0 ? 1 : 0)];
          side.area += area;
          side.moment += area.norm() * mesh.centre_of(mesh.faces[face]);
          side.size += area.norm();
          side.patch = mesh.faces[face].patch;
        }

    // By patch, in faces of a box. The tip of a thin edge may have less than one.
    std::map<int, double> opened;
    for (const auto &[box, own] : sides)
      for (const auto &[way, side] : own)
        {
          LatticeCuts::Place behind = box;
          behind[way / 2] += way % 2 == 1 ? 1 : -1;
          const Eigen::Vector3d normal = side.area.normalized();
          for (const auto near : {sides.find(box), sides.find(behind)})
            for (const auto &[other_way, other] :
                 near != sides.end() ? near->second : std::map<int, WallSide>())
              if (normal.dot(other.area.normalized()) < -parallel_sides &&
                  normal.dot(other.moment / other.size - side.moment / side.size) >
                    -passing_sides * cuts.widths[way / 2] &&
                  (opened[side.patch] +=
                   std::min(side.size, other.size) * cuts.widths[way / 2] / cuts.widths.prod()) > 1)
                return side.patch;
        }
    return find_baffle(mesh);
  }
} // namespace leeward
