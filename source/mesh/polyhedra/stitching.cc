// Joins coupled patches whose faces need not match (doc/method.md, "Polyhedra").

#include "base/selection.h"
#include "base/text.h"
#include "mesh/polyhedra/face_tree.h"
#include "mesh/polyhedra/flow_case.h"

#include <utility>

namespace leeward
{
  namespace
  {
    using Polygon = std::vector<Eigen::Vector3d>;

    /// Relative to the smaller of two faces: the distance of points that are the same, the least
    /// overlap that counts, and the length of an edge that only round-off has made.
    constexpr double twin_points    = 1e-3;
    constexpr double least_overlap  = 1e-4;
    constexpr double collapsed_edge = 1e-6;

    /// The cosine of the largest angle between two faces that meet.
    constexpr double facing_faces = 0.5;

    /// Two patches must cover so much of each other.
    constexpr double least_cover = 0.9;

    /// Relative to a face, a gap that leaves its cell closed.
    constexpr double negligible_gap = 1e-8;

    /// The area times the normal. An edge in 2D has its outer normal on its right.
    Eigen::Vector3d
    area_of_polygon(const Polygon &polygon)
    {
      if (polygon.size() == 2)
        return (polygon[1] - polygon[0]).cross(Eigen::Vector3d::UnitZ());
      Eigen::Vector3d sum = Eigen::Vector3d::Zero();
      for (std::size_t k = 2; k < polygon.size(); ++k)
        sum += (polygon[k - 1] - polygon[0]).cross(polygon[k] - polygon[0]) / 2;
      return sum;
    }

    /// The part of a polygon that lies over a convex window, by Sutherland and Hodgman's method.
    Polygon
    clipped(Polygon polygon, const Polygon &window, const double shortest_edge)
    {
      if (window.size() == 2)
        {
          const Eigen::Vector3d along = window[1] - window[0];
          for (Eigen::Vector3d &end : polygon)
            end = window[0] +
                  std::clamp((end - window[0]).dot(along) / along.squaredNorm(), 0., 1.) * along;
          return polygon;
        }
      const Eigen::Vector3d normal = area_of_polygon(window);
      for (std::size_t edge = 0; edge < window.size(); ++edge)
        {
          const Eigen::Vector3d inward =
            normal.cross(window[(edge + 1) % window.size()] - window[edge]);
          Polygon    kept;
          const auto keep = [&](const Eigen::Vector3d &point) {
            if (kept.empty() ||
                std::min((point - kept.back()).norm(), (point - kept[0]).norm()) > shortest_edge)
              kept.push_back(point);
          };
          for (std::size_t k = 0; k < polygon.size(); ++k)
            {
              const Eigen::Vector3d &from  = polygon[k];
              const Eigen::Vector3d &to    = polygon[(k + 1) % polygon.size()];
              const double           start = inward.dot(from - window[edge]);
              const double           end   = inward.dot(to - window[edge]);
              if (start >= 0)
                keep(from);
              if ((start >= 0) != (end >= 0))
                keep(from + start / (start - end) * (to - from));
            }
          polygon = kept.size() < 3 ? Polygon() : std::move(kept);
        }
      return polygon;
    }

    /// Where two faces overlap. Each has that place in its own plane, and both go round as the
    /// first face does.
    struct FaceOverlap
    {
      std::array<int, 2>                        faces;
      std::array<std::vector<std::uint32_t>, 2> points;
      std::array<double, 2>                     shares = {};
    };

    class Stitcher
    {
    public:
      Stitcher(PolyMesh &mesh, const std::string &origin)
        : mesh(mesh)
        , origin(origin)
      {
      }

      /// Replaces the faces of both patches by a new one for each overlap.
      void
      stitch(const PolyMesh::Coupling &coupling)
      {
        const std::array                patches = {coupling.patch, coupling.other_patch};
        std::array<std::vector<int>, 2> faces;
        for (int index = 0; index < static_cast<int>(mesh.faces.size()); ++index)
          for (const int side : {0, 1})
            if (mesh.faces[index].patch == patches[side] && mesh.faces[index].n_points > 0)
              faces[side].push_back(index);

        const std::size_t first = overlaps.size();
        const FaceTree    tree(mesh, faces[0]);
        for (const int other : faces[1])
          {
            const Eigen::Vector3d centre = mesh.centre_of(mesh.faces[other]);
            double                radius = 0;
            for (const Eigen::Vector3d &corner : polygon_of(points_of(other)))
              radius = std::max(radius, (corner - centre).norm());
            for (const int face : tree.near(coupling.motion * centre, radius))
              add_overlap(face, other, coupling.motion);
          }

        for (const int side : {0, 1})
          {
            std::map<int, std::vector<FaceOverlap *>> of_faces;
            for (std::size_t i = first; i < overlaps.size(); ++i)
              of_faces[overlaps[i].faces[side]].push_back(&overlaps[i]);
            double surplus = 0;
            for (const int face : faces[side])
              surplus += replace_face(face, side, of_faces[face]);
            if (!(surplus >= 0))
              throw bad_input(
                origin + ": the coupled patches " + in_quotes(mesh.patches[patches[0]].name) +
                " and " + in_quotes(mesh.patches[patches[1]].name) + " do not cover each other");
            mesh.patches[patches[side]].kind       = PolyMesh::Patch::Kind::wall;
            mesh.patches[patches[side]].takes_back = false;
          }
      }

      /// The faces of the overlaps come last, in their order.
      void
      add_faces_of_overlaps()
      {
        for (FaceOverlap &overlap : overlaps)
          {
            mesh.twins[static_cast<int>(mesh.faces.size())] = {mesh.faces[overlap.faces[1]].owner,
                                                               std::move(overlap.points[1])};
            mesh.add_face(std::exchange(overlap.points[0], {}), mesh.faces[overlap.faces[0]].owner,
                          PolyMesh::none);
          }
      }

      std::vector<FaceOverlap> overlaps;

    private:
      std::vector<std::uint32_t>
      points_of(const int face) const
      {
        const std::uint32_t *first = &mesh.face_points[mesh.faces[face].first_point];
        return {first, first + mesh.faces[face].n_points};
      }

      Polygon
      polygon_of(const std::vector<std::uint32_t> &points) const
      {
        return rows_of(mesh.points, 1, points);
      }

      std::uint32_t
      add_point(const Eigen::Vector3d &place)
      {
        mesh.points.emplace_back(place[0], place[1], mesh.dim == 3 ? place[2] : 0);
        return mesh.points.size() - 1;
      }

      void
      add_overlap(const int face, const int other, const Eigen::Isometry3d &motion)
      {
        FaceOverlap overlap = {{face, other}, {points_of(face), points_of(other)}};
        std::reverse(overlap.points[1].begin(), overlap.points[1].end());
        const Polygon window = polygon_of(overlap.points[0]);
        Polygon       moved  = polygon_of(overlap.points[1]);
        for (Eigen::Vector3d &corner : moved)
          corner = motion * corner;
        const Eigen::Vector3d area       = area_of_polygon(window);
        const Eigen::Vector3d other_area = area_of_polygon(moved);
        const Eigen::Vector3d normal     = area.normalized();
        const double          smaller    = std::min(area.norm(), other_area.norm());
        const double          size       = std::pow(smaller, 1. / (mesh.dim - 1));
        if (normal.dot(other_area.normalized()) < facing_faces)
          return;

        // Faces that match keep their points.
        const auto is_near = [size](const Eigen::Vector3d &a, const Eigen::Vector3d &b) {
          return (a - b).norm() < twin_points * size;
        };
        for (std::size_t turn = 0; turn < moved.size(); ++turn)
          {
            if (std::equal(window.begin(), window.end(), moved.begin(), moved.end(), is_near))
              return overlaps.push_back(std::move(overlap));
            std::rotate(moved.begin(), moved.begin() + 1, moved.end());
            std::rotate(overlap.points[1].begin(), overlap.points[1].begin() + 1,
                        overlap.points[1].end());
          }

        const Polygon common = clipped(moved, window, collapsed_edge * size);
        if (area_of_polygon(common).dot(normal) < least_overlap * smaller)
          return;
        const Eigen::Vector3d centre       = mesh.centre_of(mesh.faces[face]);
        const Eigen::Vector3d other_centre = motion * mesh.centre_of(mesh.faces[other]);
        overlap.points                     = {};
        for (const Eigen::Vector3d &corner : common)
          {
            overlap.points[0].push_back(add_point(corner + normal.dot(centre - corner) * normal));
            overlap.points[1].push_back(add_point(
              motion.inverse() * Eigen::Vector3d(corner + other_area.dot(other_centre - corner) /
                                                            other_area.dot(normal) * normal)));
          }
        overlaps.push_back(std::move(overlap));
      }

      /// Makes the overlaps of an edge follow each other from one end of it to the other.
      void
      line_up(const int edge, const int side, std::vector<FaceOverlap *> parts)
      {
        const std::uint32_t start = mesh.point_of(mesh.faces[edge], side);
        const auto          way   = [&](const FaceOverlap *part) {
          return (mesh.points[part->points[side][0]] - mesh.points[start]).norm();
        };
        std::sort(parts.begin(), parts.end(),
                  [&](const FaceOverlap *a, const FaceOverlap *b) { return way(a) < way(b); });
        for (std::size_t i = 0; i < parts.size(); ++i)
          parts[i]->points[side][0] = i == 0 ? start : parts[i - 1]->points[side][1];
        parts.back()->points[side][1] = mesh.point_of(mesh.faces[edge], 1 - side);
      }

      /// Closes what the overlaps leave of a face with a wall. Returns by how much their area
      /// exceeds the least cover.
      double
      replace_face(const int face, const int side, const std::vector<FaceOverlap *> &parts)
      {
        const Eigen::Vector3d area = mesh.area_of(mesh.faces[face]);
        if (parts.empty())
          return -least_cover * area.norm();
        Eigen::Vector3d gap     = area;
        double          covered = 0;
        for (FaceOverlap *part : parts)
          {
            const Eigen::Vector3d own = area_of_polygon(polygon_of(part->points[side]));
            gap -= (side == 0 ? 1 : -1) * own;
            covered += part->shares[side] = own.norm();
          }
        for (FaceOverlap *part : parts)
          part->shares[side] /= covered;

        if (mesh.dim == 2)
          line_up(face, side, parts);
        else if (gap.norm() > negligible_gap * area.norm())
          {
            // A rhombus of the missing area, with its diagonals along a and b.
            const Eigen::Vector3d centre = mesh.centre_of(mesh.faces[face]);
            const Eigen::Vector3d a      = std::sqrt(gap.norm() / 2) * gap.unitOrthogonal();
            const Eigen::Vector3d b      = gap.normalized().cross(a);
            mesh.add_face({add_point(centre + a), add_point(centre + b), add_point(centre - a),
                           add_point(centre - b)},
                          mesh.faces[face].owner, PolyMesh::none, mesh.faces[face].patch);
          }
        mesh.faces[face].n_points = 0;
        return covered - least_cover * area.norm();
      }

      PolyMesh          &mesh;
      const std::string &origin;
    };
  } // namespace

  FlowCase
  stitched(FlowCase flow_case)
  {
    PolyMesh &mesh = flow_case.mesh;
    if (mesh.couplings.empty())
      return flow_case;
    Stitcher stitcher(mesh, flow_case.origin);
    for (const PolyMesh::Coupling &coupling : std::exchange(mesh.couplings, {}))
      stitcher.stitch(coupling);
    const std::size_t first = mesh.faces.size();
    stitcher.add_faces_of_overlaps();

    // The solver's rates on the two sides differ, and an overlap takes the mean of its shares.
    flow_case.rates = [read     = flow_case.rates, first,
                       overlaps = std::move(stitcher.overlaps)](const int frame) {
      FlowRates            all   = read(frame);
      std::vector<double> &rates = all.of_faces;
      rates.resize(first);
      for (const FaceOverlap &overlap : overlaps)
        rates.push_back((overlap.shares[0] * rates[overlap.faces[0]] -
                         overlap.shares[1] * rates[overlap.faces[1]]) /
                        2);
      return all;
    };
    return flow_case;
  }
} // namespace leeward
