#include "base/plain_text.h"
#include "base/text.h"
#include "import/openfoam/foam_file.h"
#include "import/openfoam/foam_mesh.h"

#include <leeward/base/errors.h>

#include <numeric>
#include <set>

namespace leeward
{
  namespace
  {
    /// Two faces match to this part of their size, or to their patch's matchTolerance if that is
    /// more. OpenFOAM's own default is 1e-4, but its points may have only six digits.
    constexpr double matching_faces = 1e-2;

    /// The faces of a cell add up to less than this part of their area, or the cell has a hole.
    constexpr double closed_cell = 1e-6;

    PolyMesh::Patch::Kind
    kind_of_patch(const FoamEntry &patch, const std::string &origin, Log &log)
    {
      using Kind             = PolyMesh::Patch::Kind;
      const std::string type = normalized(patch.word("type"));

      const std::string cause = origin + ": the patch " + in_quotes(patch.key) + " has the type " +
                                in_quotes(patch.word("type")) +
                                ", which Leeward cannot join to its other side";
      for (const char *coupled : {"ami", "acmi", "processor", "overset", "nonconformal"})
        if (type.find(coupled) != std::string::npos && patch.word("nFaces") != "0")
          throw bad_input(cause);

      // A non-conformal coupling has no faces in this file, and leaves its real ones on a wall.
      if (type.find("nonconformal") != std::string::npos)
        log.refuse_new_run(cause);
      return type == "empty" ? Kind::empty :
             type == "wedge" ? Kind::wedge :
             type.find("wall") != std::string::npos || type.rfind("symmetry", 0) == 0 ? Kind::wall :
                                                                                        Kind::open;
    }

    class FoamMeshReader
    {
    public:
      FoamMeshReader(std::string directory, const std::string &origin, Log &log)
        : directory(std::move(directory))
        , origin(origin)
        , log(log)
      {
        read_points();
        read_faces();
        const std::vector<FoamEntry> patches = open("boundary").named_dictionaries();
        read_patches(patches);
        check_cells();
        read_zones();
        join_cyclic_patches(patches);
      }

      FoamMesh result;

    private:
      FoamFile
      open(const std::string &name) const
      {
        return {directory + "/" + name, origin};
      }

      void
      refuse_unless(const bool is_sound, const std::string &cause) const
      {
        if (!is_sound)
          throw bad_input(origin + ": the files in " + directory +
                          " are damaged, or belong to different meshes: " + cause);
      }

      void
      read_points()
      {
        const std::vector<double> numbers = open("points").scalars(3);
        for (std::size_t i = 0; i < numbers.size(); i += 3)
          mesh.points.emplace_back(&numbers[i]);
        refuse_unless(std::all_of(numbers.begin(), numbers.end(),
                                  [](const double x) { return std::isfinite(x); }),
                      "a point is not finite");
      }

      void
      read_faces()
      {
        const auto [points, starts]      = open("faces").faces();
        const std::vector<int> owners    = open("owner").labels();
        std::vector<int>       neighbors = open("neighbour").labels();

        // Old versions list the faces of the boundary too, with -1.
        neighbors.erase(std::find(neighbors.begin(), neighbors.end(), -1), neighbors.end());
        refuse_unless(!owners.empty() && starts.size() == owners.size() + 1 &&
                        neighbors.size() <= owners.size(),
                      "'faces', 'owner' and 'neighbour' have counts that do not fit");
        const auto all_below = [](const std::vector<int> &labels, const std::size_t end) {
          return std::all_of(labels.begin(), labels.end(),
                             [end](const int label) { return std::size_t(label) < end; });
        };
        refuse_unless(all_below(points, mesh.points.size()),
                      "a face has a point that does not exist");
        refuse_unless(all_below(owners, owners.size()) && all_below(neighbors, owners.size()),
                      "a face has a cell that does not exist");
        refuse_unless(starts[0] == 0 && std::size_t(starts.back()) == points.size() &&
                        std::adjacent_find(starts.begin(), starts.end(),
                                           [](const long a, const long b) { return b - a < 3; }) ==
                          starts.end(),
                      "a face has fewer than three points");

        mesh.face_points.assign(points.begin(), points.end());
        result.n_inner_faces = neighbors.size();
        neighbors.resize(owners.size(), PolyMesh::none);
        int n_cells = 0;
        for (std::size_t i = 0; i < owners.size(); ++i)
          {
            mesh.faces.push_back({std::size_t(starts[i]), starts[i + 1] - starts[i], owners[i],
                                  neighbors[i], PolyMesh::none});
            n_cells = std::max({n_cells, owners[i] + 1, neighbors[i] + 1});
          }
        mesh.volumes.resize(n_cells);
        mesh.regions.resize(n_cells);
      }

      void
      read_patches(const std::vector<FoamEntry> &patches)
      {
        const std::string cause =
          "the patches in 'boundary' do not cover the faces of the boundary";
        std::size_t next = result.n_inner_faces;
        for (const FoamEntry &patch : patches)
          {
            const std::size_t count = std::strtoull(patch.word("nFaces").c_str(), nullptr, 10);
            refuse_unless(count == 0 || (patch.word("startFace") == std::to_string(next) &&
                                         count <= mesh.faces.size() - next),
                          cause);
            result.faces_of_patch.emplace_back(next, count);
            for (const std::size_t end = next + count; next < end; ++next)
              mesh.faces[next].patch = static_cast<int>(mesh.patches.size());
            mesh.patches.push_back({patch.key, kind_of_patch(patch, origin, log)});
          }
        refuse_unless(next == mesh.faces.size(), cause);
      }

      void
      check_cells()
      {
        std::vector<Eigen::Vector3d> sums(mesh.n_cells(), Eigen::Vector3d::Zero());
        std::vector<double>          surfaces(mesh.n_cells());
        for (const PolyMesh::Face &face : mesh.faces)
          {
            const Eigen::Vector3d area = mesh.area_of(face);
            for (const auto &[cell, sign] :
                 {std::pair(face.owner, 1), std::pair(face.neighbor, -1)})
              if (cell != PolyMesh::none)
                {
                  sums[cell] += sign * area;
                  surfaces[cell] += area.norm();
                }
          }
        mesh.volumes = mesh.enclosed_volumes();
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          if (!(sums[cell].norm() < closed_cell * surfaces[cell] && mesh.volumes[cell] > 0 &&
                mesh.volumes[cell] < infinity))
            refuse_unless(false, "cell " + std::to_string(cell) +
                                   " is not closed, or has no volume; see checkMesh");
      }

      void
      read_zones()
      {
        if (!FoamFile::exists(directory + "/cellZones"))
          return;
        const std::vector<FoamEntry>    zones = open("cellZones").named_dictionaries();
        std::multimap<std::size_t, int> by_size;
        for (const FoamEntry &zone : zones)
          {
            const FoamEntry *labels = zone.find("cellLabels");
            refuse_unless(labels != nullptr && labels->n_components == 1,
                          "the zone " + in_quotes(zone.key) + " does not list its cellLabels");
            const int number          = static_cast<int>(by_size.size()) + 1;
            mesh.region_names[number] = zone.key;
            by_size.emplace(labels->numbers.size(), number);
          }
        for (const auto &[size, number] : by_size)
          for (const double cell : zones[number - 1].find("cellLabels")->numbers)
            {
              if (!(cell >= 0 && cell < mesh.n_cells()))
                refuse_unless(false, "a zone has a cell that does not exist");
              int             &region = mesh.regions[static_cast<int>(cell)];
              std::vector<int> all =
                region == 0 ? std::vector<int>() : mesh.overlaps.regions_of(region);
              if (all.empty() || all.back() != number)
                all.push_back(number);
              region = mesh.overlaps.number_of(all);
            }
      }

      std::string
      neighbor_of(const FoamEntry &patch) const
      {
        return trim(plain_text("  " + patch.word("neighbourPatch"), origin));
      }

      void
      join_cyclic_patches(const std::vector<FoamEntry> &patches)
      {
        same_point.resize(mesh.points.size());
        std::iota(same_point.begin(), same_point.end(), 0);
        for (std::size_t one = 0; one < patches.size(); ++one)
          if (patches[one].word("type").rfind("cyclic", 0) == 0 &&
              result.faces_of_patch[one].second > 0)
            {
              const auto twin =
                std::find_if(patches.begin(), patches.end(), [&](const FoamEntry &patch) {
                  return patch.key == neighbor_of(patches[one]);
                });
              const std::size_t other = twin - patches.begin();
              refuse_unless(
                twin != patches.end() && other != one && neighbor_of(*twin) == patches[one].key &&
                  result.faces_of_patch[other].second == result.faces_of_patch[one].second,
                "the cyclic patch " + in_quotes(patches[one].key) + " lacks its neighbourPatch");
              if (one < other)
                join(one, other,
                     std::fmax(to_number(patches[one].word("matchTolerance")), matching_faces));
            }
        for (std::uint32_t &point : mesh.face_points)
          point = first_twin_of(point);
      }

      std::uint32_t
      first_twin_of(std::uint32_t point) const
      {
        while (same_point[point] != point)
          point = same_point[point];
        return point;
      }

      /// Puts the points of two faces exactly opposite each other, at the `ends` of an axis.
      void
      align_ends(const PolyMesh::Face &one,
                 const PolyMesh::Face &other,
                 const int             axis,
                 const Range          &ends)
      {
        const bool            is_first = mesh.centre_of(one)[axis] < mesh.centre_of(other)[axis];
        const PolyMesh::Face &lower    = is_first ? one : other;
        const PolyMesh::Face &upper    = is_first ? other : one;
        for (int k = 0; k < lower.n_points; ++k)
          {
            Eigen::Vector3d opposite                   = mesh.points[mesh.point_of(lower, k)];
            opposite[axis]                             = ends.upper;
            const std::uint32_t *corners               = &mesh.face_points[upper.first_point];
            mesh.points[*std::min_element(
              corners, corners + upper.n_points, [&](const std::uint32_t a, const std::uint32_t b) {
                return (mesh.points[a] - opposite).norm() < (mesh.points[b] - opposite).norm();
              })]                                      = opposite;
            mesh.points[mesh.point_of(lower, k)][axis] = ends.lower;
          }
      }

      /// Face i of the one patch meets face i of the other, whose points go the other way round.
      void
      join(const std::size_t one, const std::size_t other, const double match_tolerance)
      {
        const Extent  box = mesh.extent();
        std::set<int> axes;
        constexpr int in_place  = 3;
        constexpr int elsewhere = 4;
        for (std::size_t i = 0; i < result.faces_of_patch[one].second; ++i)
          {
            PolyMesh::Face &face      = mesh.faces[result.faces_of_patch[one].first + i];
            PolyMesh::Face &twin      = mesh.faces[result.faces_of_patch[other].first + i];
            const double    tolerance = match_tolerance * std::sqrt(mesh.area_of(face).norm());
            Eigen::Vector3d shift     = (mesh.centre_of(twin) - mesh.centre_of(face)).cwiseAbs();
            int             axis      = 0;
            if (shift.maxCoeff(&axis) >= tolerance || face.n_points != twin.n_points)
              {
                shift[axis] -= box.length(axis);
                const bool are_ends = shift.norm() < tolerance && face.n_points == twin.n_points;
                axes.insert(are_ends ? axis : elsewhere);
                if (are_ends)
                  align_ends(face, twin, axis, box.along[axis]);
                continue;
              }
            axes.insert(in_place);
            for (int k = 0; k < face.n_points; ++k)
              {
                const std::uint32_t a = first_twin_of(mesh.point_of(face, k));
                const std::uint32_t b = first_twin_of(mesh.point_of(twin, face.n_points - k));
                refuse_unless((mesh.points[a] - mesh.points[b]).norm() < tolerance,
                              "the points of two cyclic faces do not match");
                same_point[std::max(a, b)] = std::min(a, b);
              }
            face.neighbor = twin.owner;
            face.patch    = PolyMesh::none;
            twin.n_points = 0;
          }
        if (axes.size() > 1 || *axes.begin() == elsewhere)
          throw bad_input(origin + ": the cyclic patches " + in_quotes(mesh.patches[one].name) +
                          " and " + in_quotes(mesh.patches[other].name) +
                          " neither lie on each other nor are the two ends of the mesh along x, y "
                          "or z; Leeward cannot join patches that turn or run askew");
        if (*axes.begin() < in_place)
          mesh.periodic[*axes.begin()]      = mesh.patches[one].is_periodic =
            mesh.patches[other].is_periodic = true;
      }

      const std::string  directory;
      const std::string &origin;
      Log               &log;
      PolyMesh          &mesh = result.mesh;

      /// For each point, an earlier one that a cyclic patch joins it to, or itself.
      std::vector<std::uint32_t> same_point;
    };
  } // namespace

  FoamMesh
  read_foam_mesh(const std::string &directory, const std::string &origin, Log &log)
  {
    return std::move(FoamMeshReader(directory, origin, log).result);
  }
} // namespace leeward
