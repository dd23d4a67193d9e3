#include "element/tensor_index.h"
#include "mesh/domain/coarse_mesh.h"

#include <leeward/base/errors.h>

namespace leeward
{
  namespace
  {
    /// Relative to half a face's diagonal: a vertex this close to its centre may hang on it.
    constexpr double hanging_vertex = 0.3;

    struct Face
    {
      CoarseMesh::FaceKey key;

      /// 2 * dim * cell + face.
      std::uint32_t index;

      /// Two cells that lie on opposite sides of a face see it with opposite senses.
      bool sense;
    };

    Face
    face_of(const CoarseMesh &mesh, const std::size_t cell, const int face)
    {
      const int            n_corners = 1 << (mesh.dim - 1);
      Face                 result    = {{UINT32_MAX, UINT32_MAX, UINT32_MAX, UINT32_MAX},
                                        static_cast<std::uint32_t>(2 * mesh.dim * cell + face),
                                        (face / 2 + face) % 2 == 0};
      CoarseMesh::FaceKey &key       = result.key;
      for (int k = 0; k < n_corners; ++k)
        key[k] = mesh.corners[(cell << mesh.dim) + face_node(2, face, k)];

      // The sense of the face's own axes, seen from its lowest vertex towards the lower neighbour.
      const auto lowest = std::min_element(key.begin(), key.end()) - key.begin();
      result.sense ^= __builtin_parity(lowest) != 0;
      result.sense ^= mesh.dim == 3 && key[lowest ^ 1] > key[lowest ^ 2];
      std::sort(key.begin(), key.end());
      return result;
    }

    /// Of two cells that lie on the same side of a face.
    std::string
    describe_fold(const CoarseMesh &mesh, const Face &one, const Face &other)
    {
      const std::size_t cell = one.index / (2 * mesh.dim);
      const std::size_t twin = other.index / (2 * mesh.dim);
      if (mesh.elements[cell] == mesh.elements[twin])
        return mesh.describe_cell(cell) + ", is inverted in part; mesh more finely there";
      return "a cell is inverted, or cells overlap: " + mesh.describe_cell(cell) +
             ", lies on the same side of a face as " + mesh.describe_cell(twin);
    }

    /// Sorted by their keys.
    std::vector<Face>
    boundary_faces(const CoarseMesh &mesh, const std::string &origin)
    {
      std::vector<Face> faces;
      faces.reserve(2 * mesh.dim * mesh.n_cells());
      for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
        {
          const std::uint32_t *first = &mesh.corners[cell << mesh.dim];
          const std::uint32_t *end   = first + (1 << mesh.dim);
          if (std::any_of(first, end, [&](const std::uint32_t vertex) {
                return std::count(first, end, vertex) > 1;
              }))
            throw bad_input(origin + ": " + mesh.describe_cell(cell) +
                            ", is degenerate: it has one node at two corners");
          for (int face = 0; face < 2 * mesh.dim; ++face)
            faces.push_back(face_of(mesh, cell, face));
        }
      std::sort(faces.begin(), faces.end(), [](const Face &a, const Face &b) {
        return std::tie(a.key, a.sense, a.index) < std::tie(b.key, b.sense, b.index);
      });

      std::vector<Face> boundary;
      for (std::size_t i = 0; i < faces.size(); ++i)
        {
          const bool follows_twin = i > 0 && faces[i - 1].key == faces[i].key;
          if (follows_twin && faces[i - 1].sense == faces[i].sense)
            throw bad_input(origin + ": " + describe_fold(mesh, faces[i], faces[i - 1]));
          if (!follows_twin && (i + 1 == faces.size() || faces[i + 1].key != faces[i].key))
            boundary.push_back(faces[i]);
        }
      return boundary;
    }

    Extent
    face_extent(const CoarseMesh &mesh, const Face &face)
    {
      const std::size_t cell = face.index / (2 * mesh.dim);
      const int         n    = mesh.order + 1;
      Extent            extent;
      for (int axis = 0; axis < mesh.dim; ++axis)
        for (int k = 0; k < power(n, mesh.dim - 1); ++k)
          extent.along[axis].include(
            mesh.points[(cell * mesh.dim + axis) * power(n, mesh.dim) +
                        face_node(n, static_cast<int>(face.index % (2 * mesh.dim)), k)]);
      return extent;
    }

    /// Where a face meets several smaller ones, all of them would count as boundary. A vertex then
    /// lies at its centre, and shares a face with each of its corners.
    void
    refuse_hanging_vertices(const CoarseMesh        &mesh,
                            const std::vector<Face> &boundary,
                            const std::string       &origin)
    {
      const int                                            n_corners = 1 << (mesh.dim - 1);
      std::vector<std::pair<std::uint32_t, std::uint32_t>> joined;
      for (const Face &face : boundary)
        for (int a = 0; a < n_corners; ++a)
          for (int b = 0; b < n_corners; ++b)
            if (a != b)
              joined.emplace_back(face.key[a], face.key[b]);
      std::sort(joined.begin(), joined.end());

      for (const Face &face : boundary)
        {
          const std::uint32_t *corners = face.key.data();
          Point                centre  = {};
          for (int k = 0; k < n_corners; ++k)
            for (int axis = 0; axis < mesh.dim; ++axis)
              centre[axis] += mesh.vertices[corners[k]][axis] / n_corners;

          const auto hangs = [&](const std::uint32_t vertex) {
            return std::all_of(corners, corners + n_corners, [&](const std::uint32_t corner) {
              return distance(mesh.vertices[vertex], centre) <
                       hanging_vertex * distance(mesh.vertices[corner], centre) &&
                     std::binary_search(joined.begin(), joined.end(), std::pair(corner, vertex));
            });
          };
          for (auto pair =
                 std::lower_bound(joined.begin(), joined.end(), std::pair(corners[0], 0U));
               pair != joined.end() && pair->first == corners[0]; ++pair)
            if (hangs(pair->second))
              throw bad_input(origin + ": " + mesh.describe_cell(face.index / (2 * mesh.dim)) +
                              ", meets several smaller cells on one face; a mesh must have no "
                              "hanging nodes, but Data/File may");
        }
    }
  } // namespace

  BoundaryNames
  find_boundary(CoarseMesh                                       &mesh,
                const std::map<std::pair<int, int>, std::string> &group_names,
                const DomainSettings                             &settings)
  {
    const std::vector<Face> boundary = boundary_faces(mesh, settings.origin);
    const Extent            box      = mesh.extent();
    refuse_hanging_vertices(mesh, boundary, settings.origin);

    std::vector<std::pair<CoarseMesh::FaceKey, int>> grouped = std::move(mesh.grouped_faces);
    std::sort(grouped.begin(), grouped.end());
    grouped.erase(std::unique(grouped.begin(), grouped.end()), grouped.end());

    BoundaryNames names;
    mesh.face_parts.assign(2 * mesh.dim * mesh.n_cells(), CoarseMesh::inner_face);
    for (const Face &face : boundary)
      {
        std::vector<BoundaryNames::Label> labels;
        for (auto entry = std::lower_bound(grouped.begin(), grouped.end(), std::pair(face.key, 0));
             entry != grouped.end() && entry->first == face.key; ++entry)
          {
            const auto name = group_names.find({mesh.dim - 1, entry->second});
            labels.emplace_back(entry->second, name == group_names.end() ? "" : name->second);
          }
        const int side = side_of(face_extent(mesh, face), box, mesh.dim);
        if (labels.empty())
          labels.emplace_back(std::nullopt, side_name(side));
        const bool stays_open =
          labels[0].first && settings.unjoined_groups.count(*labels[0].first) > 0;
        mesh.face_parts[face.index] =
          names.add_face(labels, side != no_side && settings.periodic[side / 2] && !stays_open);
      }
    return names;
  }
} // namespace leeward
