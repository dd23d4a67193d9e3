// The cells of a VTK file as polygons or polyhedra.

#include "base/selection.h"
#include "base/text.h"
#include "import/vtk/dataset.h"
#include "mesh/polyhedra/face_tree.h"
#include "mesh/polyhedra/flow_case.h"

#include <leeward/base/errors.h>

#include <Eigen/Geometry>

#include <map>
#include <numeric>

namespace leeward
{
  namespace
  {
    using Loop = std::vector<std::uint32_t>;

    /// Relative to a face: a gap to another face that is only the rounding of a file.
    constexpr double touching_faces = 1e-4;

    Loop
    sorted(Loop loop)
    {
      std::sort(loop.begin(), loop.end());
      return loop;
    }

    class PolyhedraBuilder
    {
    public:
      PolyhedraBuilder(const Dataset       &data,
                       const RepeatedPoints repeated_points,
                       const std::string   &origin)
        : data(data)
        , origin(origin)
      {
        mesh.dim       = data.dim;
        mesh.is_closed = false;
        merge_points(repeated_points);
        for (const Dataset::Patch &patch : data.patches)
          {
            for (const std::vector<Point> &face : patch.faces)
              patch_of_face[places_of(face)] = static_cast<int>(mesh.patches.size());
            mesh.patches.push_back({patch.name, PolyMesh::Patch::Kind::open});
          }
        for (auto first = data.cells.begin(), end = first; first != data.cells.end(); first = end)
          {
            end = std::find_if(first, data.cells.end(), [&](const Dataset::Cell &piece) {
              return piece.number != first->number;
            });
            mesh.numbers.push_back(first->number);
            add_cell(faces_of(first, end));
          }
        refuse_cracks();
        mesh.volumes = mesh.enclosed_volumes();
      }

      PolyMesh mesh;

    private:
      /// Points in one place become one, unless they lie in one piece and stand for a wall.
      void
      merge_points(const RepeatedPoints asked)
      {
        std::map<Point, std::uint32_t> first_at;
        for (const Point &point : data.points)
          {
            const auto index = static_cast<std::uint32_t>(mesh.points.size());
            mesh.points.emplace_back(point[0], point[1], data.dim > 2 ? point[2] : 0);
            same_place.push_back(first_at.try_emplace(point, index).first->second);
          }
        merged = same_place;
        for (std::size_t piece = 0; piece < data.pieces.size(); ++piece)
          {
            const auto [first, of_piece] = data.pieces[piece];
            const std::size_t end =
              piece + 1 < data.pieces.size() ? data.pieces[piece + 1].first_point : merged.size();
            for (std::size_t point = first;
                 point < end &&
                 (asked == RepeatedPoints::automatic ? of_piece : asked) == RepeatedPoints::walls;
                 ++point)
              merged[point] = merged[point] >= first ? point : merged[point];
          }
        index_at = std::move(first_at);
      }

      Loop
      places_of(const std::vector<Point> &corners) const
      {
        Loop places;
        for (const Point &corner : corners)
          if (const auto found = index_at.find(corner); found != index_at.end())
            places.push_back(found->second);
        return sorted(places);
      }

      /// The faces of one cell, in any direction. Those between its pieces are left out.
      template <typename Iterator>
      std::vector<Loop>
      faces_of(const Iterator first, const Iterator end) const
      {
        std::vector<Loop> faces;
        for (Iterator piece = first; piece != end; ++piece)
          {
            const Loop corners = rows_of(merged, 1, corners_of(data, *piece));
            if (piece->cone == Dataset::Cell::Cone::first_of_face)
              faces.emplace_back(corners.begin() + 1, corners.end());
            else if (piece->cone == Dataset::Cell::Cone::later_of_face)
              faces.back().push_back(corners.back());
            else
              for (const std::vector<int> &side : table_of(data.kinds[piece->kind].shape).sides())
                {
                  const Loop face = rows_of(corners, 1, side);
                  const auto twin =
                    std::find_if(faces.begin(), faces.end(), [&](const Loop &known) {
                      return std::is_permutation(known.begin(), known.end(), face.begin(),
                                                 face.end());
                    });
                  if (twin == faces.end())
                    faces.push_back(face);
                  else
                    faces.erase(twin);
                }
          }

        // A cell may repeat a point, as a hexahedron does that stands for a prism.
        for (Loop &face : faces)
          {
            face.erase(std::unique(face.begin(), face.end()), face.end());
            if (face.size() > 1 && face.front() == face.back())
              face.pop_back();
          }
        faces.erase(std::remove_if(
                      faces.begin(), faces.end(),
                      [&](const Loop &face) { return static_cast<int>(face.size()) < mesh.dim; }),
                    faces.end());
        return faces;
      }

      /// Whether two faces run along a common edge the same way (1) or opposite ways (-1), or have
      /// none (0). In 2D the edge is a point.
      int
      sense_between(const Loop &one, const Loop &other) const
      {
        if (mesh.dim == 2)
          return one[0] == other[0] || one[1] == other[1] ? 1 :
                 one[0] == other[1] || one[1] == other[0] ? -1 :
                                                            0;
        for (std::size_t i = 0; i < one.size(); ++i)
          for (std::size_t k = 0; k < other.size(); ++k)
            if (const std::uint32_t next = one[(i + 1) % one.size()];
                one[i] == other[k] && (next == other[(k + 1) % other.size()] ||
                                       next == other[(k + other.size() - 1) % other.size()]))
              return next == other[(k + 1) % other.size()] ? 1 : -1;
        return 0;
      }

      /// VTK does not prescribe which way the faces of a polyhedron go.
      void
      turn_outwards(std::vector<Loop> &faces) const
      {
        for (std::size_t done = 0, reached = 1; done < reached && reached < faces.size(); ++done)
          for (std::size_t other = reached; other < faces.size(); ++other)
            if (const int sense = sense_between(faces[done], faces[other]); sense != 0)
              {
                if (sense > 0)
                  std::reverse(faces[other].begin(), faces[other].end());
                std::swap(faces[other], faces[reached++]);
              }
        double volume = 0;
        for (const Loop &face : faces)
          {
            const auto corner = [&](const std::size_t k) -> Eigen::Vector3d {
              return mesh.points[face[k]] - mesh.points[faces[0][0]];
            };
            volume += mesh.dim == 2 ? corner(0).cross(corner(1))[2] : 0;
            for (std::size_t k = 2; k < face.size(); ++k)
              volume += corner(0).dot(corner(k - 1).cross(corner(k)));
          }
        for (Loop &face : faces)
          if (volume < 0)
            std::reverse(face.begin(), face.end());
      }

      /// In the plane.
      bool
      have_crossing(const std::vector<Loop> &edges) const
      {
        const auto parts = [&](const Loop &line, const Loop &other) {
          const Eigen::Vector3d along = mesh.points[line[1]] - mesh.points[line[0]];
          const auto            side  = [&](const int end) {
            return along.cross(mesh.points[other[end]] - mesh.points[line[0]])[2] /
                   along.squaredNorm();
          };
          return std::min(side(0), side(1)) < -touching_faces &&
                 std::max(side(0), side(1)) > touching_faces;
        };
        for (std::size_t i = 0; i < edges.size(); ++i)
          for (std::size_t k = 0; k < i; ++k)
            if (parts(edges[i], edges[k]) && parts(edges[k], edges[i]))
              return true;
        return false;
      }

      void
      add_cell(std::vector<Loop> faces)
      {
        const int cell = mesh.n_cells();
        mesh.volumes.push_back(0);
        mesh.regions.push_back(0);
        if (mesh.dim == 2 && have_crossing(faces))
          throw bad_input(origin + ": cell " + std::to_string(mesh.number_of(cell)) +
                          " is inverted in part: two of its edges cross");
        turn_outwards(faces);
        for (const Loop &face : faces)
          if (const auto named = patch_of_face.find(sorted(rows_of(same_place, 1, face)));
              named != patch_of_face.end())
            mesh.add_face(face, cell, PolyMesh::none, named->second);
          else if (const auto [known, is_new] =
                     open_faces.try_emplace(sorted(face), mesh.faces.size());
                   is_new)
            mesh.add_face(face, cell, PolyMesh::none);
          else
            {
              PolyMesh::Face &first = mesh.faces[known->second];
              const auto      start =
                mesh.face_points.begin() + static_cast<std::ptrdiff_t>(first.first_point);
              if (sense_between({start, start + first.n_points}, face) > 0)
                throw bad_input(origin + ": cell " + std::to_string(mesh.number_of(cell)) +
                                " is inverted, or overlaps cell " +
                                std::to_string(mesh.number_of(first.owner)) +
                                ": the two lie on the same side of a face");
              first.neighbor = cell;
              open_faces.erase(known);
            }
      }

      /// Two faces that lie on each other in part would both count as boundary, and pass nothing
      /// on.
      void
      refuse_cracks() const
      {
        std::vector<int> faces;
        for (const auto &[points, index] : open_faces)
          faces.push_back(index);
        const FaceTree tree(mesh, faces);
        const auto     places = [&](const PolyMesh::Face &face) {
          return sorted(rows_of(same_place, 1,
                                    Loop(&mesh.face_points[face.first_point],
                                         &mesh.face_points[face.first_point] + face.n_points)));
        };
        for (const int index : faces)
          {
            const PolyMesh::Face &face = mesh.faces[index];
            const Eigen::Vector3d area = mesh.area_of(face);
            const double          gap = touching_faces * std::pow(area.norm(), 1. / (mesh.dim - 1));
            for (const int candidate : tree.near(mesh.centre_of(face), gap))
              if (const PolyMesh::Face &other = mesh.faces[candidate];
                  mesh.area_of(other).normalized().dot(area.normalized()) < touching_faces - 1 &&
                  std::abs((mesh.centre_of(other) - mesh.centre_of(face)).dot(area.normalized())) <
                    gap &&
                  places(other) != places(face))
                throw bad_input(
                  origin + ": the cells " + std::to_string(mesh.number_of(face.owner)) + " and " +
                  std::to_string(mesh.number_of(other.owner)) +
                  " touch without sharing a face; give the flow solver's own mesh as Mesh/File");
          }
      }

      const Dataset     &data;
      const std::string &origin;

      /// By point: the first point in its place, and the point that the mesh takes for it.
      Loop                           same_place;
      Loop                           merged;
      std::map<Point, std::uint32_t> index_at;

      /// By their sorted points: the named faces, and those that one cell alone has so far.
      std::map<Loop, int> patch_of_face;
      std::map<Loop, int> open_faces;
    };
  } // namespace

  PolyMesh
  polyhedra_of(const Dataset       &data,
               const int            dim,
               const RepeatedPoints repeated_points,
               const std::string   &origin)
  {
    PolyMesh mesh = std::move(PolyhedraBuilder(data, repeated_points, origin).mesh);
    if (data.dim == dim)
      return mesh;

    const int sides = static_cast<int>(mesh.patches.size());
    mesh.patches.push_back({"front and back", PolyMesh::Patch::Kind::empty});
    for (PolyMesh::Face &face : mesh.faces)
      if (extent_of(mesh, face).length(2) < data.extent.length(2) / 2)
        face.patch = sides;
    return flattened({"VTK", origin, std::move(mesh), {}, {}, {}, {}}).mesh;
  }
} // namespace leeward
