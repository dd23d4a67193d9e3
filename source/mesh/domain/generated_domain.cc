#include "base/text.h"
#include "element/element.h"
#include "mesh/domain/distribution.h"

#include <leeward/base/errors.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/manifold_lib.h>

namespace leeward
{
  namespace
  {
    Error
    failure_of_manifold(const std::string &origin)
    {
      return bad_input(origin + ": deal.II cannot fit its curved cells to these arguments, as "
                                "happens if cells overlap or are inverted");
    }

    /// Follows the manifolds down to the starting level. Finer cells are parts of those
    /// polynomials.
    template <int dim>
    std::shared_ptr<dealii::Mapping<dim>>
    inherited_mapping(const int degree, const DomainSettings &settings)
    {
      const auto write = [starting_level = settings.refinements, origin = settings.origin,
                          nodes = Lobatto(degree).nodes](const auto &mapping, const auto &cell,
                                                         double *coordinates) {
        auto start = cell;
        while (start->level() > starting_level)
          start = start->parent();
        try
          {
            mapping.write_coordinates_on_manifolds(start, coordinates);
          }
        catch (const dealii::ExceptionBase &)
          {
            throw failure_of_manifold(origin);
          }
        if (start != cell)
          restrict_to_descendant(nodes, key_of(cell), starting_level, coordinates);
      };
      return std::make_shared<FunctionMapping<dim>>(degree, write);
    }

    template <int dim>
    class GeneratedDomain : public Domain
    {
    public:
      GeneratedDomain(const std::string    &name,
                      const std::string    &arguments,
                      const DomainSettings &settings)
        : settings(settings)
        , generated(std::make_shared<dealii::Triangulation<dim>>())
      {
        try
          {
            dealii::GridGenerator::generate_from_name_and_arguments(*generated, name, arguments);
          }
        catch (const std::exception &exception)
          {
            throw bad_input(
              settings.origin + ": deal.II cannot make " + in_quotes(name) +
              " from the arguments " + in_quotes(arguments) + " in dimension " +
              std::to_string(dim) +
              "; give all its arguments, separated by ':'. It says: " + cause_of(exception));
          }
        if (generated->n_cells() == 0 || generated->n_levels() != 1 ||
            !generated->all_reference_cells_are_hyper_cube())
          throw bad_input(settings.origin + ": " + in_quotes(name) +
                          " with these arguments gives no plain mesh of " +
                          (dim == 1 ? "lines" :
                           dim == 2 ? "quadrilaterals" :
                                      "hexahedra"));

        description = "deal.II's " + name + ", " + counted(generated->n_cells(), "coarse cell");
        count_cells(generated->n_cells(), settings);
        try
          {
            name_parts();
          }
        catch (const dealii::ExceptionBase &)
          {
            throw failure_of_manifold(settings.origin);
          }
      }

    private:
      MappedTriangulation
      make_triangulation(const int           degree,
                         const Communicator &communicator,
                         const Refinement   &refinement) const override
      {
        try
          {
            return copy_and_refine(degree, communicator, refinement);
          }
        catch (const typename dealii::Mapping<dim>::ExcTransformationFailed &)
          {
            if (communicator.size > 1) // the other ranks may not have met it
              throw;
            throw failure_of_manifold(settings.origin);
          }
      }

      MappedTriangulation
      copy_and_refine(const int           degree,
                      const Communicator &communicator,
                      const Refinement   &refinement) const
      {
        const auto tria = distributed_triangulation<dim>(communicator, refinement);
        tria->copy_triangulation(*generated);

        // A copy of a transfinite manifold still looks for its cells in the first triangulation.
        using Transfinite = dealii::TransfiniteInterpolationManifold<dim>;
        bool is_curved    = false;
        for (const dealii::types::manifold_id id : generated->get_manifold_ids())
          if (id != dealii::numbers::flat_manifold_id)
            {
              is_curved = true;
              if (Transfinite manifold;
                  dynamic_cast<const Transfinite *>(&generated->get_manifold(id)) != nullptr)
                {
                  // initialize() would ask the copy.
                  tria->set_manifold(id, dealii::FlatManifold<dim>());
                  manifold.initialize(*tria);
                  tria->set_manifold(id, manifold);
                }
            }
        join_periodic_ends(*tria, settings);

        MappedTriangulation result;
        result.starting_level = settings.refinements;
        result.granted_levels = refine(*tria, settings.refinements, refinement, communicator);
        result.mapping_degree = is_curved ? degree : 1;
        result.cells          = MappedTriangulation::In<dim>{
                   tria, inherited_mapping<dim>(result.mapping_degree, settings)};
        result.name_of_coarse_cell = [origin = settings.origin](const std::uint64_t cell) {
          return origin + ": coarse cell " + std::to_string(cell);
        };
        return result;
      }

      /// A face goes by its boundary id, and by its side of the bounding box.
      void
      name_parts()
      {
        std::set<long> materials;
        for (const auto &cell : generated->active_cell_iterators())
          {
            materials.insert(cell->material_id());
            for (int axis = 0; axis < dim; ++axis)
              extent.along[axis].include(extent_of(cell).along[axis]);
          }
        for (const long material : materials)
          regions.push_back({material, ""});

        for (const auto &cell : generated->active_cell_iterators())
          for (const unsigned int f : cell->face_indices())
            if (const auto face = cell->face(f); face->at_boundary())
              {
                // A curved face bulges beyond its corners.
                Extent reach = extent_of(face);
                if constexpr (dim > 1)
                  for (int axis = 0; axis < dim; ++axis)
                    {
                      const double bulge =
                        std::abs(face->center(true)[axis] - face->center(false)[axis]);
                      reach.along[axis] = {reach.along[axis].lower - bulge,
                                           reach.along[axis].upper + bulge};
                    }
                const int side = side_of(reach, extent, dim);
                face->set_boundary_id(
                  boundaries.add_face({{face->boundary_id(), ""}, {std::nullopt, side_name(side)}},
                                      side != no_side && settings.periodic[side / 2]));
              }
      }

      DomainSettings                              settings;
      std::shared_ptr<dealii::Triangulation<dim>> generated;
    };
  } // namespace

  std::shared_ptr<const Domain>
  generated_domain(const std::string    &name,
                   const std::string    &arguments,
                   const DomainSettings &settings)
  {
    check_generator_arguments(name, arguments, settings);
    return in_dimension(settings.dim, [&](const auto dim) -> std::shared_ptr<const Domain> {
      return std::make_shared<GeneratedDomain<dim>>(name, arguments, settings);
    });
  }
} // namespace leeward
