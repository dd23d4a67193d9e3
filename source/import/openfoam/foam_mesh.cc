#include "base/selection.h"
#include "base/text.h"
#include "import/openfoam/foam_mesh.h"

#include <leeward/base/errors.h>

namespace leeward
{
  namespace
  {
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
      for (const char *coupled : {"ami", "acmi", "overset", "nonconformal"})
        if (type.find(coupled) != std::string::npos && type != "cyclicami" &&
            patch.word("nFaces") != "0")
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
      FoamMeshReader(const std::string &origin, Log &log)
        : origin(origin)
        , log(log)
      {
      }

      void
      add_part(const std::string &case_directory, const std::string &name)
      {
        directory = case_directory + "/" + name + (name.empty() ? "" : "/") + "constant/polyMesh";
        FoamPart &part =
          result.parts.emplace_back(FoamPart{name, mesh.volumes.size(), mesh.faces.size()});
        read_faces(read_points(), part);
        read_patches(part);
        read_zones(part);
        read_numbers(part);
      }

      FoamMesh
      joined()
      {
        if (distinct(mesh.numbers).size() != mesh.volumes.size() ||
            *std::max_element(mesh.numbers.begin(), mesh.numbers.end()) >= mesh.n_cells())
          mesh.numbers.clear();
        check_cells();
        set_regions();
        join_coupled_patches(result, origin);
        return std::move(result);
      }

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

      /// Returns the index of the first.
      std::size_t
      read_points()
      {
        const std::size_t         first   = mesh.points.size();
        const std::vector<double> numbers = open("points").scalars(3);
        for (std::size_t i = 0; i < numbers.size(); i += 3)
          mesh.points.emplace_back(&numbers[i]);
        refuse_unless(std::all_of(numbers.begin(), numbers.end(),
                                  [](const double x) { return std::isfinite(x); }),
                      "a point is not finite");
        return first;
      }

      void
      read_faces(const std::size_t first_point, FoamPart &part)
      {
        const auto [points, starts]      = open("faces").faces();
        const std::vector<int> owners    = open("owner").labels();
        std::vector<int>       neighbors = open("neighbour").labels();

        // Old versions list the faces of the boundary too, with -1.
        neighbors.erase(std::find(neighbors.begin(), neighbors.end(), -1), neighbors.end());
        refuse_unless((!owners.empty() || !part.name.empty()) &&
                        starts.size() == owners.size() + 1 && neighbors.size() <= owners.size(),
                      "'faces', 'owner' and 'neighbour' have counts that do not fit");
        const auto all_below = [](const std::vector<int> &labels, const std::size_t end) {
          return std::all_of(labels.begin(), labels.end(),
                             [end](const int label) { return std::size_t(label) < end; });
        };
        refuse_unless(all_below(points, mesh.points.size() - first_point),
                      "a face has a point that does not exist");
        refuse_unless(all_below(owners, owners.size()) && all_below(neighbors, owners.size()),
                      "a face has a cell that does not exist");
        refuse_unless(starts[0] == 0 && std::size_t(starts.back()) == points.size() &&
                        std::adjacent_find(starts.begin(), starts.end(),
                                           [](const long a, const long b) { return b - a < 3; }) ==
                          starts.end(),
                      "a face has fewer than three points");

        const int first_cell = mesh.n_cells();
        int       end_cell   = first_cell;
        for (std::size_t i = 0; i < owners.size(); ++i)
          {
            const int owner    = first_cell + owners[i];
            const int neighbor = i < neighbors.size() ? first_cell + neighbors[i] : PolyMesh::none;
            mesh.faces.push_back({mesh.face_points.size() + starts[i], starts[i + 1] - starts[i],
                                  owner, neighbor, PolyMesh::none});
            end_cell = std::max({end_cell, owner + 1, neighbor + 1});
          }
        for (const int point : points)
          mesh.face_points.push_back(first_point + point);
        part.n_inner_faces = neighbors.size();
        part.n_cells       = end_cell - first_cell;
        mesh.volumes.resize(end_cell);
      }

      /// The index of a patch of a part, which comes at `place` in its list.
      int
      index_of(const FoamEntry &patch, const std::size_t place)
      {
        if (patch.word("type") == "processor")
          return PolyMesh::none;
        if (patch.word("type") == "processorCyclic")
          {
            const auto whole = std::find_if(
              mesh.patches.begin(), mesh.patches.end(),
              [&](const PolyMesh::Patch &one) { return one.name == patch.word("referPatch"); });
            refuse_unless(whole != mesh.patches.end(),
                          in_quotes(patch.key) + " lacks its referPatch");
            return static_cast<int>(whole - mesh.patches.begin());
          }
        const PolyMesh::Patch::Kind kind = kind_of_patch(patch, origin, log);
        if (result.parts.size() == 1)
          mesh.patches.push_back({patch.key, kind});
        refuse_unless(place < mesh.patches.size() && mesh.patches[place].name == patch.key,
                      "the processors do not all start with the same patches");
        return static_cast<int>(place);
      }

      void
      read_patches(FoamPart &part)
      {
        const std::string cause =
          "the patches in 'boundary' do not cover the faces of the boundary";
        std::size_t next = part.first_face + part.n_inner_faces;
        for (FoamEntry &patch : open("boundary").named_dictionaries())
          {
            const std::size_t count = std::strtoull(patch.word("nFaces").c_str(), nullptr, 10);
            refuse_unless(count == 0 ||
                            (patch.word("startFace") == std::to_string(next - part.first_face) &&
                             count <= mesh.faces.size() - next),
                          cause);
            const int index = index_of(patch, part.patches.size());
            part.patches.push_back({std::move(patch), next, count, index});
            for (const std::size_t end = next + count; next < end; ++next)
              mesh.faces[next].patch = index;
          }
        refuse_unless(next == mesh.faces.size(), cause);
      }

      void
      read_zones(const FoamPart &part)
      {
        if (!FoamFile::exists(directory + "/cellZones"))
          return;
        int number = 0;
        for (const FoamEntry &zone : open("cellZones").named_dictionaries())
          {
            const FoamEntry *labels = zone.find("cellLabels");
            refuse_unless(labels != nullptr && labels->n_components == 1,
                          "the zone " + in_quotes(zone.key) + " does not list its cellLabels");
            refuse_unless(mesh.region_names.try_emplace(++number, zone.key).first->second ==
                            zone.key,
                          "the processors do not all have the same zones");
            std::vector<int> &cells = cells_of_zones[number];
            for (const double cell : labels->numbers)
              {
                if (!(cell >= 0 && cell < static_cast<double>(part.n_cells)))
                  refuse_unless(false, "a zone has a cell that does not exist");
                cells.push_back(static_cast<int>(part.first_cell) + static_cast<int>(cell));
              }
          }
      }

      /// A mesh that was made in parallel has no numbers in a whole mesh, or those of an older one.
      void
      read_numbers(const FoamPart &part)
      {
        if (part.name.empty() || !FoamFile::exists(directory + "/cellProcAddressing"))
          return;
        if (const std::vector<int> numbers = open("cellProcAddressing").labels();
            numbers.size() == part.n_cells)
          std::copy_if(numbers.begin(), numbers.end(), std::back_inserter(mesh.numbers),
                       [](const int number) { return number >= 0; });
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
            throw bad_input(origin + ": cell " + std::to_string(mesh.number_of(cell)) +
                            " is not closed, or has no volume; see checkMesh");
      }

      /// A cell's smallest zone comes first.
      void
      set_regions()
      {
        mesh.regions.resize(mesh.n_cells());
        std::multimap<std::size_t, int> by_size;
        for (const auto &[number, cells] : cells_of_zones)
          by_size.emplace(cells.size(), number);
        for (const auto &[size, number] : by_size)
          for (const int cell : cells_of_zones[number])
            {
              int             &region = mesh.regions[cell];
              std::vector<int> all =
                region == 0 ? std::vector<int>() : mesh.overlaps.regions_of(region);
              if (all.empty() || all.back() != number)
                all.push_back(number);
              region = mesh.overlaps.number_of(all);
            }
      }

      const std::string &origin;
      Log               &log;
      FoamMesh           result;
      PolyMesh          &mesh = result.mesh;

      /// Of the part that is being read.
      std::string directory;

      std::map<int, std::vector<int>> cells_of_zones;
    };
  } // namespace

  FoamMesh
  read_foam_mesh(const std::string              &directory,
                 const std::vector<std::string> &parts,
                 const std::string              &origin,
                 Log                            &log)
  {
    FoamMeshReader reader(origin, log);
    for (const std::string &part : parts)
      reader.add_part(directory, part);
    return reader.joined();
  }
} // namespace leeward
