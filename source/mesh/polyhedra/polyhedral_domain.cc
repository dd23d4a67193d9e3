// The Domain that keeps the cells of a PolyMesh as they are.

#include "base/selection.h"
#include "base/text.h"
#include "mesh/domain/domain.h"
#include "mesh/polyhedra/face_tree.h"
#include "mesh/polyhedra/faceted_cells.h"
#include "mesh/polyhedra/facets.h"
#include "mesh/polyhedra/poly_mesh.h"

#include <leeward/base/errors.h>

#include <Eigen/Geometry>

#include <numeric>
#include <set>

namespace leeward
{
  namespace
  {
    /// Relative to a face: how far its points may lie from those of its twin at the other end of a
    /// periodic axis.
    constexpr double mismatch_of_twins = 1e-2;

    constexpr std::size_t most_facets = UINT16_MAX;

    class FacetBuilder
    {
    public:
      FacetBuilder(const PolyMesh &mesh, const DomainSettings &settings, BoundaryNames &names)
        : mesh(mesh)
        , settings(settings)
        , box(mesh.extent())
        , parts(mesh.faces.size())
        , twins(mesh.twins)
      {
        for (std::size_t index = 0; index < mesh.faces.size(); ++index)
          if (const PolyMesh::Face &face = mesh.faces[index];
              face.n_points > 0 && face.neighbor == PolyMesh::none &&
              twins.count(static_cast<int>(index)) == 0)
            name_face(static_cast<int>(index), names);
        for (int axis = 0; axis < mesh.dim; ++axis)
          if (settings.periodic[axis])
            pair_ends(axis);

        cells.dim             = mesh.dim;
        cells.is_axisymmetric = mesh.is_axisymmetric;
        cells.origin          = box.nearby_origin(mesh.dim);
        cells.regions         = mesh.regions;
        for (std::size_t point = 0; point < mesh.points.size() && mesh.layers.levels.empty();
             ++point)
          add_point(mesh.points[point]);
        add_sides();
      }

      FacetedCells cells;

    private:
      void
      name_face(const int index, BoundaryNames &names)
      {
        const PolyMesh::Face &face      = mesh.faces[index];
        const int             side      = side_of(extent_of(mesh, face), box, mesh.dim);
        const bool            is_joined = side != no_side && settings.periodic[side / 2] &&
                               settings.unjoined_groups.count(face.patch + 1) == 0;
        parts[index] =
          names.add_face({face.patch != PolyMesh::none ?
                            BoundaryNames::Label(face.patch + 1, mesh.patches[face.patch].name) :
                            BoundaryNames::Label(std::nullopt, side_name(side))},
                         is_joined);
        if (is_joined)
          ends[side].push_back(index);
      }

      /// Finds the face at the upper end that lies opposite each one at the lower end.
      void
      pair_ends(const int axis)
      {
        const auto refuse = [&] {
          return bad_input(settings.periodic_origin + ": the faces at the two ends of the " +
                           "xyz"[axis] + " axis do not match");
        };
        const std::vector<int> &lower = ends[2 * axis];
        if (lower.empty() || lower.size() != ends[2 * axis + 1].size())
          throw refuse();
        const FaceTree        upper(mesh, ends[2 * axis + 1]);
        const Eigen::Vector3d shift = box.length(axis) * Eigen::Vector3d::Unit(axis);
        for (const int index : lower)
          {
            const PolyMesh::Face &face = mesh.faces[index];
            const double          tolerance =
              mismatch_of_twins * std::pow(mesh.area_of(face).norm(), 1. / (mesh.dim - 1));
            for (const int candidate : upper.near(mesh.centre_of(face) + shift, tolerance))
              {
                const PolyMesh::Face &other = mesh.faces[candidate];
                const std::uint32_t  *first = &mesh.face_points[other.first_point];
                PolyMesh::Twin        twin  = {other.owner, {}};
                for (int k = 0; k < face.n_points; ++k)
                  {
                    const auto gap = [&](const std::uint32_t point) {
                      return (mesh.points[point] - mesh.points[mesh.point_of(face, k)] - shift)
                        .norm();
                    };
                    const std::uint32_t nearest =
                      *std::min_element(first, first + other.n_points,
                                        [&](const std::uint32_t a, const std::uint32_t b) {
                                          return gap(a) < gap(b);
                                        });
                    if (gap(nearest) < tolerance)
                      twin.points.push_back(nearest);
                  }
                if (static_cast<int>(twin.points.size()) == face.n_points &&
                    other.n_points == face.n_points && parts[candidate] != joined)
                  {
                    twins[index]     = std::move(twin);
                    parts[candidate] = joined;
                    break;
                  }
              }
            if (twins.count(index) == 0)
              throw refuse();
          }
      }

      std::uint32_t
      add_point(const Eigen::Vector3d &place)
      {
        cells.points.push_back(as_point(place - Eigen::Vector3d(cells.origin.data())));
        return cells.points.size() - 1;
      }

      /// A layered cell has points of its own.
      std::uint32_t
      point_of_cell(const int cell, const std::uint32_t point)
      {
        if (mesh.layers.levels.empty())
          return point;
        const Point place =
          as_point(mesh.point_in(cell, point) - Eigen::Vector3d(cells.origin.data()));
        std::vector<std::uint32_t> &own = points_of_cells[cell];
        const auto known = std::find_if(own.begin(), own.end(), [&](const std::uint32_t index) {
          return cells.points[index] == place;
        });
        return known != own.end() ? *known :
                                    own.emplace_back(add_point(mesh.point_in(cell, point)));
      }

      /// Calls visit(face, the cell across it or none, that cell's points of the face) after
      /// cutting the face into `facets`.
      template <typename Visit>
      void
      for_each_face(const Visit &visit)
      {
        std::vector<Eigen::Vector3d> polygon;
        for (int index = 0; index < static_cast<int>(mesh.faces.size()); ++index)
          if (const PolyMesh::Face &face = mesh.faces[index];
              face.n_points > 0 && parts[index] != joined)
            {
              polygon.resize(face.n_points);
              for (int k = 0; k < face.n_points; ++k)
                polygon[k] = mesh.point_in(face.owner, mesh.point_of(face, k));
              if (mesh.dim == 2)
                facets.assign(polygon[0] != polygon[1] ? 1 : 0, {0, 1, 1, 1});
              else
                cut_into_facets(polygon, facets);
              const auto twin = twins.find(index);
              visit(index, twin != twins.end() ? twin->second.cell : face.neighbor,
                    twin != twins.end() ? twin->second.points.data() :
                                          &mesh.face_points[face.first_point]);
            }
      }

      void
      add_sides()
      {
        std::vector<std::size_t> &firsts = cells.first_sides;
        firsts.resize(mesh.n_cells() + 1);
        for_each_face([&](const int index, const int other, const std::uint32_t *) {
          for (const int cell : {mesh.faces[index].owner, other})
            if (cell != PolyMesh::none)
              firsts[cell + 1] += facets.size();
        });
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            if (firsts[cell + 1] > most_facets)
              throw bad_input(settings.origin + ": cell " + std::to_string(mesh.number_of(cell)) +
                              " has " + counted(firsts[cell + 1], "facet") +
                              ", beyond the limit of " + std::to_string(most_facets));
            firsts[cell + 1] += firsts[cell];
            cells.indices.push_back(cell);
            cells.numbers.push_back(mesh.number_of(cell));
          }

        cells.sides.resize(firsts.back());
        points_of_cells.resize(mesh.layers.heights.size());
        std::vector<std::size_t> next = firsts;
        for_each_face([&](const int index, const int other, const std::uint32_t *their_points) {
          const PolyMesh::Face            &face     = mesh.faces[index];
          const bool                       is_inner = other != PolyMesh::none;
          const bool                       is_seam  = is_inner && face.neighbor == PolyMesh::none;
          const Eigen::Vector3d            area     = mesh.area_of(face, face.owner);
          const std::vector<std::uint32_t> ours =
            corners_in(face.owner, &mesh.face_points[face.first_point], face.n_points);
          const std::vector<std::uint32_t> theirs =
            !is_inner || (!is_seam && mesh.layers.levels.empty()) ?
              ours :
              corners_in(other, their_points, face.n_points);
          for (const FacetCorners &facet : facets)
            {
              const auto corners_among = [&](const std::vector<std::uint32_t> &all) {
                return std::array{all[facet[0]], all[facet[1]], all[facet[2]], all[facet[3]]};
              };
              const auto diagonal = [&](const int k) -> Eigen::Vector3d {
                return Eigen::Vector3d(cells.points[ours[facet[k + 2]]].data()) -
                       Eigen::Vector3d(cells.points[ours[facet[k]]].data());
              };
              const double       share    = facets.size() == 1 ? 1 :
                                                                 diagonal(0).cross(diagonal(1)).dot(area) /
                                                          2 / area.squaredNorm();
              const std::size_t  own_side = next[face.owner]++;
              FacetedCells::Side side     = {corners_among(ours),
                                             std::uint32_t(index),
                                             share,
                                             area.norm(),
                                         is_inner ? other : parts[index],
                                             std::uint16_t(is_inner ? next[other] - firsts[other] : 0),
                                             true,
                                             !is_inner,
                                             is_seam};
              cells.sides[own_side]       = side;
              if (!is_inner)
                continue;
              side.corners               = corners_among(theirs);
              side.across                = face.owner;
              side.face_across           = own_side - firsts[face.owner];
              side.is_owner              = false;
              cells.sides[next[other]++] = side;
            }
        });
      }

      /// A cell's points of a face, and then their mean if a facet needs it.
      std::vector<std::uint32_t>
      corners_in(const int cell, const std::uint32_t *points, const int count)
      {
        std::vector<std::uint32_t> corners(count);
        std::transform(points, points + count, corners.begin(),
                       [&](const std::uint32_t point) { return point_of_cell(cell, point); });
        if (!facets.empty() && facets[0][3] == count)
          {
            const Eigen::Vector3d first(cells.points[corners[0]].data());
            Eigen::Vector3d       offset = Eigen::Vector3d::Zero();
            for (const std::uint32_t corner : corners)
              offset += (Eigen::Vector3d(cells.points[corner].data()) - first) / count;
            corners.push_back(cells.points.size());
            cells.points.push_back(as_point(first + offset));
          }
        return corners;
      }

      const PolyMesh       &mesh;
      const DomainSettings &settings;
      const Extent          box;

      /// By face of the boundary. A face at the upper end of a periodic axis is `joined` to its
      /// twin.
      std::vector<int>     parts;
      static constexpr int joined = -1;

      /// By side of the box, the faces to be joined. Those at a lower end get twins.
      std::array<std::vector<int>, 6> ends;
      std::map<int, PolyMesh::Twin>   twins;

      std::vector<std::vector<std::uint32_t>> points_of_cells;
      std::vector<FacetCorners>               facets;
    };

    class PolyhedralDomain : public Domain
    {
    public:
      PolyhedralDomain(const PolyMesh       &mesh,
                       const std::string    &format,
                       const DomainSettings &settings)
        : origin(settings.origin)
      {
        if (std::size_t(mesh.n_cells()) > most_coarse_cells)
          throw bad_input(origin + ": the mesh has " + counted(mesh.n_cells(), "cell") +
                          ", beyond the limit of " + std::to_string(most_coarse_cells));
        polyhedra = std::make_shared<const FacetedCells>(
          std::move(FacetBuilder(mesh, settings, boundaries).cells));
        description = format + ", " + std::to_string(mesh.n_cells()) +
                      (mesh.dim == 2 ? " polygons" : " polyhedra");
        overlaps = mesh.overlaps;
        std::set<int> numbers;
        for (const int of_cell : std::set<int>(mesh.regions.begin(), mesh.regions.end()))
          for (const int number : overlaps.regions_of(of_cell))
            numbers.insert(number);
        for (const int number : numbers)
          regions.push_back(
            {number, mesh.region_names.count(number) > 0 ? mesh.region_names.at(number) : ""});
        for (const FacetedCells::Side &side : polyhedra->sides)
          for (const std::uint32_t corner : side.corners)
            extent.include(as_point(Eigen::Vector3d(polyhedra->points[corner].data()) +
                                    Eigen::Vector3d(polyhedra->origin.data())));
        count_cells(mesh.n_cells(), settings);
      }

      std::shared_ptr<const Domain>
      share_of(const int rank, const int n_ranks) const override
      {
        if (share || n_ranks == 1)
          return nullptr;
        auto slim       = std::make_shared<PolyhedralDomain>(*this);
        slim->polyhedra = std::make_shared<const FacetedCells>(polyhedra->share_of(rank, n_ranks));
        slim->own_coarse_cells = slim->polyhedra->indices;
        slim->share            = {rank, n_ranks};
        return slim;
      }

    private:
      MappedTriangulation
      make_triangulation(int,
                         const Communicator                &communicator,
                         [[maybe_unused]] const Refinement &refinement) const override
      {
        assert(refinement.most_levels == 0);
        if (share && *share != std::pair(communicator.rank, communicator.size))
          throw Error(origin +
                      ": this is one rank's share of the mesh, which serves no other rank");
        MappedTriangulation result;
        result.polyhedra = share || communicator.size == 1 ?
                             polyhedra :
                             std::make_shared<const FacetedCells>(
                               polyhedra->share_of(communicator.rank, communicator.size));
        if (polyhedra->dim == 2)
          result.cells = MappedTriangulation::In<2>();
        else
          result.cells = MappedTriangulation::In<3>();
        result.origin                = polyhedra->origin;
        result.number_of_coarse_cell = [cells = result.polyhedra](const std::uint64_t cell) {
          return cells->numbers[place_in(cells->indices, cell)];
        };
        result.name_of_coarse_cell = [number_of = result.number_of_coarse_cell,
                                      origin    = origin](const std::uint64_t cell) {
          return origin + ": cell " + std::to_string(number_of(cell));
        };
        return result;
      }

      std::string origin;

      /// The rank and the number of ranks, if this is a share_of().
      std::optional<std::pair<int, int>> share;
    };
  } // namespace

  std::shared_ptr<const Domain>
  polyhedral_domain(const PolyMesh &mesh, const std::string &format, const DomainSettings &settings)
  {
    return std::make_shared<PolyhedralDomain>(mesh, format, settings);
  }
} // namespace leeward
