// OpenFOAM's patches of the types processor, cyclic and cyclicAMI.

#include "base/plain_text.h"
#include "base/text.h"
#include "import/openfoam/foam_mesh.h"

#include <leeward/base/errors.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Two faces match to this part of their size, or to their patch's matchTolerance if that is
    /// more. OpenFOAM's own default is 1e-4, but its points may have only six digits.
    constexpr double matching_faces = 1e-2;

    class PatchJoiner
    {
    public:
      PatchJoiner(FoamMesh &foam, const std::string &origin)
        : parts(foam.parts)
        , mesh(foam.mesh)
        , origin(origin)
        , box(mesh.extent())
        , same_point(mesh.points.size())
      {
        std::iota(same_point.begin(), same_point.end(), 0);
      }

      void
      join_all()
      {
        std::map<int, FacePairs> of_cyclics;
        for (std::size_t part = 0; part < parts.size(); ++part)
          for (const FoamPart::Patch &patch : parts[part].patches)
            if (const std::string type = patch.entry.word("type");
                patch.n_faces > 0 && type != "cyclicAMI" &&
                (type.rfind("cyclic", 0) == 0 || type.rfind("processor", 0) == 0))
              if (const FoamPart::Patch &twin = twin_of(part, patch);
                  std::pair(patch.index, patch.first_face) < std::pair(twin.index, twin.first_face))
                for (std::size_t i = 0; i < patch.n_faces; ++i)
                  of_cyclics[patch.index].emplace_back(&mesh.faces[patch.first_face + i],
                                                       &mesh.faces[twin.first_face + i]);
        for (const auto &[patch, pairs] : of_cyclics)
          join(patch, pairs);
        for (const FoamPart::Patch &patch : parts[0].patches)
          if (patch.entry.word("type") == "cyclicAMI" && patch.index < other_side_of(patch.index))
            couple_ami(patch);
        for (std::uint32_t &point : mesh.face_points)
          point = first_twin_of(point);
      }

    private:
      /// The points of the second face go the other way round.
      using FacePairs = std::vector<std::pair<PolyMesh::Face *, PolyMesh::Face *>>;

      /// Each part lists all patches of the mesh first, in one order.
      const FoamEntry &
      entry_of(const int patch) const
      {
        return parts[0].patches[patch].entry;
      }

      int
      other_side_of(const int patch) const
      {
        const auto named_by = [this](const int one) {
          return trim(plain_text("  " + entry_of(one).word("neighbourPatch"), origin));
        };
        const std::string name = named_by(patch);
        for (int other = 0; other < static_cast<int>(mesh.patches.size()); ++other)
          if (mesh.patches[other].name == name && other != patch &&
              named_by(other) == mesh.patches[patch].name)
            return other;
        throw bad_input(origin + ": the cyclic patch " + in_quotes(mesh.patches[patch].name) +
                        " lacks its neighbourPatch");
      }

      /// The patch whose faces meet those of this one, in their order.
      const FoamPart::Patch &
      twin_of(const std::size_t part, const FoamPart::Patch &patch) const
      {
        const std::string processor = patch.entry.word("neighbProcNo");
        const double across = processor.empty() ? static_cast<double>(part) : to_number(processor);
        if (!(across >= 0 && across < static_cast<double>(parts.size())))
          throw bad_input(
            origin + ": the patch " + in_quotes(patch.entry.key) +
            " leads to a processor's directory that is not there; give the whole case");
        const int index = patch.index == PolyMesh::none ? patch.index : other_side_of(patch.index);
        for (const FoamPart::Patch &twin : parts[static_cast<std::size_t>(across)].patches)
          if (twin.index == index && twin.n_faces == patch.n_faces && &twin != &patch &&
              twin.entry.word("neighbProcNo") == (processor.empty() ? "" : std::to_string(part)))
            return twin;
        throw bad_input(origin + ": the patch " + in_quotes(patch.entry.key) +
                        " and its other side have different numbers of faces");
      }

      std::uint32_t
      first_twin_of(std::uint32_t point) const
      {
        while (same_point[point] != point)
          point = same_point[point];
        return point;
      }

      void
      join(const int patch, const FacePairs &pairs)
      {
        const double match =
          std::fmax(patch == PolyMesh::none ? 0 : to_number(entry_of(patch).word("matchTolerance")),
                    matching_faces);
        const auto tolerance_of = [&](const PolyMesh::Face &face) {
          return match * std::sqrt(mesh.area_of(face).norm());
        };
        const auto are_apart_by = [&](const Eigen::Vector3d &shift) {
          return std::all_of(pairs.begin(), pairs.end(), [&](const auto &pair) {
            const auto &[face, twin] = pair;
            return face->n_points == twin->n_points &&
                   ((mesh.centre_of(*twin) - mesh.centre_of(*face)).cwiseAbs() - shift).norm() <
                     tolerance_of(*face);
          });
        };
        if (patch == PolyMesh::none || are_apart_by(Eigen::Vector3d::Zero()))
          {
            for (const auto &[face, twin] : pairs)
              merge(*face, *twin, tolerance_of(*face));
            return;
          }

        const int other = other_side_of(patch);
        for (int axis = 0; axis < 3; ++axis)
          if (are_apart_by(box.length(axis) * Eigen::Vector3d::Unit(axis)))
            {
              for (const auto &[face, twin] : pairs)
                align_ends(*face, *twin, axis);
              mesh.periodic[axis]               = mesh.patches[patch].is_periodic =
                mesh.patches[other].is_periodic = true;
              return;
            }
        mesh.couplings.push_back({patch, other, motion_between(pairs)});
      }

      void
      merge(PolyMesh::Face &face, PolyMesh::Face &twin, const double tolerance)
      {
        for (int k = 0; k < face.n_points; ++k)
          {
            const std::uint32_t a = first_twin_of(mesh.point_of(face, k));
            const std::uint32_t b = first_twin_of(mesh.point_of(twin, face.n_points - k));
            if (face.n_points != twin.n_points ||
                !((mesh.points[a] - mesh.points[b]).norm() < tolerance))
              throw bad_input(origin + ": the points of two coupled faces do not match, at " +
                              describe(as_point(mesh.points[a]), 3));
            same_point[std::max(a, b)] = std::min(a, b);
          }
        face.neighbor = twin.owner;
        face.patch = twin.patch = PolyMesh::none;
        twin.n_points           = 0;
      }

      /// Puts the points of two faces exactly opposite each other, at the ends of an axis.
      void
      align_ends(const PolyMesh::Face &one, const PolyMesh::Face &other, const int axis)
      {
        const bool            is_first = mesh.centre_of(one)[axis] < mesh.centre_of(other)[axis];
        const PolyMesh::Face &lower    = is_first ? one : other;
        const PolyMesh::Face &upper    = is_first ? other : one;
        for (int k = 0; k < lower.n_points; ++k)
          {
            Eigen::Vector3d opposite                   = mesh.points[mesh.point_of(lower, k)];
            opposite[axis]                             = box.along[axis].upper;
            const std::uint32_t *corners               = &mesh.face_points[upper.first_point];
            mesh.points[*std::min_element(
              corners, corners + upper.n_points, [&](const std::uint32_t a, const std::uint32_t b) {
                return (mesh.points[a] - opposite).norm() < (mesh.points[b] - opposite).norm();
              })]                                      = opposite;
            mesh.points[mesh.point_of(lower, k)][axis] = box.along[axis].lower;
          }
      }

      /// What best moves the twins onto their faces. Each gives its centre and a point on its
      /// normal.
      Eigen::Isometry3d
      motion_between(const FacePairs &pairs) const
      {
        Eigen::Matrix3Xd from(3, 2 * pairs.size());
        Eigen::Matrix3Xd to(3, from.cols());
        Eigen::Index     column = 0;
        for (const auto &[face, twin] : pairs)
          for (const double side : {-1, 1})
            {
              const double size = side * std::sqrt(mesh.area_of(*face).norm());
              from.col(column)  = mesh.centre_of(*twin) - size * mesh.area_of(*twin).normalized();
              to.col(column++)  = mesh.centre_of(*face) + size * mesh.area_of(*face).normalized();
            }
        return Eigen::Isometry3d(Eigen::Matrix4d(Eigen::umeyama(from, to, false)));
      }

      Eigen::Vector3d
      vector_in(const FoamEntry &patch, const std::string &key) const
      {
        const FoamEntry *entry  = patch.find(key);
        Eigen::Vector3d  vector = Eigen::Vector3d::Constant(infinity);
        for (int axis = 0; axis < 3 && entry != nullptr && entry->words.size() == 3; ++axis)
          vector[axis] = to_number(entry->words[axis]);
        if (!vector.allFinite())
          throw bad_input(origin + ": the patch " + in_quotes(patch.key) + " lacks its " + key);
        return vector;
      }

      /// The motion takes the centroid of one patch to that of the other, in the way that they
      /// name.
      void
      couple_ami(const FoamPart::Patch &patch)
      {
        const std::array               sides = {patch.index, other_side_of(patch.index)};
        std::array<Eigen::Vector3d, 2> centroids;
        for (const int side : {0, 1})
          {
            double area = 0;
            centroids[side].setZero();
            for (const PolyMesh::Face &face : mesh.faces)
              if (face.patch == sides[side])
                {
                  area += mesh.area_of(face).norm();
                  centroids[side] += mesh.area_of(face).norm() * mesh.centre_of(face);
                }
            if (area == 0)
              return;
            centroids[side] /= area;
          }

        const std::string transform =
          patch.entry.word("transform") + patch.entry.word("transformType");
        Eigen::Isometry3d motion = Eigen::Isometry3d::Identity();
        if (transform == "translational")
          motion.translation() = centroids[0] - centroids[1];
        else if (transform == "rotational")
          {
            const Eigen::Vector3d axis   = vector_in(patch.entry, "rotationAxis").normalized();
            const Eigen::Vector3d centre = vector_in(patch.entry, "rotationCentre");
            const Eigen::Vector3d to     = axis.cross(centroids[0] - centre);
            const Eigen::Vector3d from   = axis.cross(centroids[1] - centre);
            motion                       = Eigen::Translation3d(centre) *
                     Eigen::AngleAxisd(std::atan2(from.cross(to).dot(axis), from.dot(to)), axis) *
                     Eigen::Translation3d(-centre);
          }
        mesh.couplings.push_back({sides[0], sides[1], motion});
      }

      const std::vector<FoamPart> &parts;
      PolyMesh                    &mesh;
      const std::string           &origin;
      const Extent                 box;

      /// For each point, an earlier one that a patch joins it to, or itself.
      std::vector<std::uint32_t> same_point;
    };
  } // namespace

  void
  join_coupled_patches(FoamMesh &foam, const std::string &origin)
  {
    PatchJoiner(foam, origin).join_all();
  }
} // namespace leeward
