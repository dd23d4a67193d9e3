#include "base/selection.h"
#include "base/text.h"
#include "element/element.h"
#include "element/tensor_product.h"
#include "mesh/domain/distribution.h"
#include "mesh/domain/mesh_share.h"

#include <leeward/base/errors.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/grid/tria_description.h>

namespace leeward
{
  namespace
  {
    template <int dim>
    void
    create_cells(const CoarseMesh &mesh, dealii::Triangulation<dim> &tria)
    {
      std::vector<dealii::Point<dim>> vertices(mesh.vertices.size());
      for (std::size_t i = 0; i < vertices.size(); ++i)
        for (int axis = 0; axis < dim; ++axis)
          vertices[i][axis] = mesh.vertices[i][axis];
      std::vector<dealii::CellData<dim>> cells(mesh.n_cells());
      for (std::size_t cell = 0; cell < cells.size(); ++cell)
        {
          std::copy_n(&mesh.corners[cell << dim], 1 << dim, cells[cell].vertices.begin());
          cells[cell].material_id = mesh.regions[cell];
        }
      tria.create_triangulation(vertices, cells, {});
      for (const auto &cell : tria.active_cell_iterators())
        for (int face = 0; face < 2 * dim; ++face)
          if (const int part = mesh.face_parts[std::size_t(cell->index()) * 2 * dim + face];
              part != CoarseMesh::inner_face)
            cell->face(face)->set_boundary_id(part);
    }

    /// deal.II describes a triangulation of the share alone, and that description then gets the
    /// numbers of the whole mesh. Sets the indices of `result`. Collective.
    template <int dim>
    std::shared_ptr<dealii::Triangulation<dim>>
    triangulate_share(const MeshShare     &share,
                      const int            refinements,
                      const Communicator  &communicator,
                      MappedTriangulation &result)
    {
      auto description = [&] {
        dealii::Triangulation<dim> alone;
        create_cells(share.cells, alone);
        alone.refine_global(refinements);
        for (const auto &cell : alone.active_cell_iterators())
          cell->set_subdomain_id(share.owners[cell->id().get_coarse_cell_id()]);
        return dealii::TriangulationDescription::Utilities::create_description_from_triangulation(
          alone, communicator.handle);
      }();
      assert(description.coarse_cells.size() == share.indices.size());
      for (auto &index : description.coarse_cell_index_to_coarse_cell_id)
        index = share.indices[index];
      for (auto &level : description.cell_infos)
        for (auto &cell : level)
          {
            const dealii::CellId local(cell.id);
            const auto           path = local.get_child_indices();
            cell.id =
              dealii::CellId(share.indices[local.get_coarse_cell_id()], path.size(), path.data())
                .template to_binary<dim>();
          }
      const auto tria = std::make_shared<dealii::parallel::fullydistributed::Triangulation<dim>>(
        communicator.handle);
      tria->create_triangulation(description);

      result.coarse_indices = share.indices;
      result.vertex_indices.resize(share.vertex_indices.size());
      for (const auto &cell : tria->cell_iterators_on_level(0))
        for (int corner = 0; corner < 1 << dim; ++corner)
          result.vertex_indices.at(cell->vertex_index(corner)) =
            share.vertex_indices[share.cells.corners[(std::size_t(cell->index()) << dim) + corner]];
      return tria;
    }

    /// Samples the polynomial of a coarse cell on its descendants down to the starting level. Finer
    /// cells are parts of those samples, which may have a lower degree.
    template <int dim>
    std::shared_ptr<dealii::Mapping<dim>>
    coarse_polynomials(const std::shared_ptr<const CoarseMesh> &mesh,
                       const int                                degree,
                       const int                                starting_level)
    {
      const std::vector<double> given_points  = equispaced_points(mesh->order);
      const std::vector<double> wanted_points = Lobatto(degree).nodes;
      const TensorMap           on_whole_cell = interpolation(dim, given_points, wanted_points);

      const auto write = [=](const auto &, const auto &cell, double *values) {
        const CellKey            key = key_of(cell);
        std::optional<TensorMap> on_descendant;
        if (starting_level > 0)
          on_descendant =
            onto_descendant(given_points, wanted_points, key.ancestor(starting_level), 0);

        const TensorMap  &map     = on_descendant ? *on_descendant : on_whole_cell;
        const std::size_t n_given = power(mesh->order + 1, dim);
        for (int axis = 0; axis < dim; ++axis)
          map.apply(&mesh->points[(std::size_t(key.coarse) * dim + axis) * n_given],
                    values + axis * map.size());
        if (key.level > starting_level)
          restrict_to_descendant(wanted_points, key, starting_level, values);
      };
      return std::make_shared<FunctionMapping<dim>>(degree, write);
    }

    class FileDomain : public Domain
    {
    public:
      FileDomain(ElementMesh file, const DomainSettings &settings, Log &log)
        : settings(settings)
      {
        description                = file.format + ", " + fit_to_settings(file, settings, log);
        CoarseMesh cells           = split_into_cells(file, settings);
        overlaps                   = std::move(file.overlaps);
        auto       group_names     = std::move(file.group_names);
        const bool names_its_walls = file.names_its_walls;
        const bool splits =
          cells.n_cells() >
          static_cast<std::size_t>(std::count_if(
            file.elements.begin(), file.elements.end(),
            [&](const ElementMesh::Element &element) { return element.dim() == settings.dim; }));
        const std::vector<double> heights = std::move(file.corner_heights);
        file                              = {};

        // deal.II trusts its input, so the faces are checked before it turns the cells.
        boundaries = find_boundary(cells, group_names, settings);
        if (!names_its_walls)
          warn_of_cracks(cells, settings.origin, log);
        if (settings.dim > 1)
          orient_edges(cells);

        for (std::size_t corner = 0; corner < heights.size(); ++corner)
          cells.points[(corner / 8 * 3 + 2) * 8 + corner % 8] =
            heights[corner / 8 * 8 + cells.given_corners[corner]] - cells.origin[2];
        if (splits)
          description += ", split into " + counted(cells.n_cells(), "cell");
        std::set<int> numbers;
        for (const int of_cell : std::set<int>(cells.regions.begin(), cells.regions.end()))
          for (const int number : overlaps.regions_of(of_cell))
            numbers.insert(number);
        for (const int number : numbers)
          regions.push_back({number, group_names[{settings.dim, number}]});
        extent = cells.extent();
        for (int axis = 0; axis < settings.dim; ++axis)
          extent.along[axis] = {cells.origin[axis] + extent.along[axis].lower,
                                cells.origin[axis] + extent.along[axis].upper};
        count_cells(static_cast<double>(cells.n_cells()), settings);
        given_corners = std::move(cells.given_corners);
        whole         = std::make_shared<CoarseMesh>(std::move(cells));
      }

      std::shared_ptr<const Domain>
      share_of(const int rank, const int n_ranks) const override
      {
        if (!whole || !is_worth_sharing(n_ranks))
          return nullptr;
        auto slim           = std::make_shared<FileDomain>(*this);
        slim->share         = std::make_shared<MeshShare>(*whole, rank, n_ranks);
        slim->whole         = nullptr;
        slim->given_corners = std::vector<std::uint8_t>();
        for (std::size_t cell = 0; cell < slim->share->indices.size(); ++cell)
          if (slim->share->owners[cell] == rank)
            slim->own_coarse_cells.push_back(slim->share->indices[cell]);
        return slim;
      }

    private:
      /// The ranks get whole coarse cells, so a refined mesh needs many to come out even. The seams
      /// of a periodic mesh are found on all its cells.
      bool
      is_worth_sharing(const int n_ranks) const
      {
        constexpr double least_cells_to_refine = 50;
        return n_ranks > 1 && settings.dim > 1 && settings.periodic == std::array<bool, 3>{} &&
               n_coarse_cells >= n_ranks * (settings.refinements > 0 ? least_cells_to_refine : 1);
      }

      MappedTriangulation
      make_triangulation(const int           degree,
                         const Communicator &communicator,
                         const Refinement   &refinement) const override
      {
        if (share && (share->rank != communicator.rank || share->n_ranks != communicator.size ||
                      refinement.most_levels > 0))
          throw Error(settings.origin +
                      ": this is one rank's share of the mesh, which serves neither "
                      "other ranks nor an adaptive mesh");
        std::shared_ptr<const MeshShare> own = share;
        if (!own && refinement.most_levels == 0 && is_worth_sharing(communicator.size))
          own = std::make_shared<MeshShare>(*whole, communicator.rank, communicator.size);
        const auto cells = own ? std::shared_ptr<const CoarseMesh>(own, &own->cells) : whole;

        MappedTriangulation result;
        result.mapping_degree        = std::min(degree, cells->order);
        result.origin                = cells->origin;
        result.starting_level        = settings.refinements;
        result.number_of_coarse_cell = [cells, own](const std::uint64_t cell) {
          return cells->elements[own ? place_in(own->indices, cell) : cell];
        };
        result.name_of_coarse_cell = [number_of = result.number_of_coarse_cell,
                                      origin    = settings.origin](const std::uint64_t cell) {
          return origin + ": element " + std::to_string(number_of(cell));
        };
        in_dimension(settings.dim, [&](const auto dim) {
          result.cells = MappedTriangulation::In<dim>{
            own ? triangulate_share<dim>(*own, settings.refinements, communicator, result) :
                  triangulate_whole<dim>(communicator, refinement, result),
            coarse_polynomials<dim>(cells, result.mapping_degree, settings.refinements)};
        });
        return result;
      }

      template <int dim>
      std::shared_ptr<dealii::Triangulation<dim>>
      triangulate_whole(const Communicator  &communicator,
                        const Refinement    &refinement,
                        MappedTriangulation &result) const
      {
        auto tria =
          distributed_triangulation<dim>(communicator, refinement, settings.refinements == 0);
        create_cells(*whole, *tria);
        std::set<int> unjoined_parts;
        for (const Boundary &boundary : boundaries.list())
          if (boundary.number && settings.unjoined_groups.count(*boundary.number) > 0)
            unjoined_parts.insert(boundary.parts.begin(), boundary.parts.end());
        join_periodic_ends(*tria, settings, unjoined_parts);
        if (communicator.size > 1)
          order_trees_in_space(*tria);
        result.granted_levels = refine(*tria, settings.refinements, refinement, communicator);
        return tria;
      }

      DomainSettings settings;

      /// One of the two is null.
      std::shared_ptr<const CoarseMesh> whole;
      std::shared_ptr<const MeshShare>  share;
    };
  } // namespace

  std::shared_ptr<const Domain>
  element_domain(ElementMesh elements, const DomainSettings &settings, Log &log)
  {
    return std::make_shared<FileDomain>(std::move(elements), settings, log);
  }
} // namespace leeward
