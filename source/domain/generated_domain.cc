#include <leeward/base/errors.h>
#include <leeward/base/text.h>
#include <leeward/domain/distribution.h>
#include <leeward/element/element.h>

#include <deal.II/fe/fe_tools.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/manifold_lib.h>

namespace leeward
{
  namespace
  {
    /// deal.II allocates whatever it is asked for, and trusts that counts are positive. The first
    /// argument of each subdivided_ function, and the fourth of a shell, count cells.
    void
    check_counts(const std::string    &name,
                 const std::string    &arguments,
                 const DomainSettings &settings)
    {
      const std::vector<std::string> items = split(arguments, ':');
      const std::size_t              index = name.find("subdivided_") == 0           ? 0 :
                                             name.find("shell") != std::string::npos ? 3 :
                                                                                       items.size();
      if (index >= items.size() || name == "cylinder_shell")
        return;
      const std::vector<std::string> counts = split(items[index], ',');
      double                         cells  = 1;
      for (const std::string &count : counts)
        cells *= std::strtod(count.c_str(), nullptr);
      if (name == "subdivided_hyper_cube")
        cells = std::pow(cells, settings.dim);
      if (cells > most_coarse_cells)
        throw bad_input(settings.origin + ": " + rounded(cells, 3) +
                        " cells are beyond the limit of " + std::to_string(most_coarse_cells) +
                        " for a generator; use fewer, and Mesh/Refinements");
      if (index == 0 && (cells < 1 || (name == "subdivided_hyper_rectangle" &&
                                       static_cast<int>(counts.size()) != settings.dim)))
        throw bad_input(settings.origin + ": " + in_quotes(items[0]) +
                        " is not a count of cells for dimension " + std::to_string(settings.dim));
    }

    /// Follows the manifolds down to the starting level. Finer cells are parts of those
    /// polynomials.
    template <int dim>
    class InheritedMapping : public dealii::MappingQ<dim>
    {
    public:
      InheritedMapping(const int degree, const int starting_level)
        : dealii::MappingQ<dim>(degree)
        , starting_level(starting_level)
        , nodes(Lobatto(degree).nodes)
        , lexicographic(dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(degree))
      {
      }

      std::unique_ptr<dealii::Mapping<dim>>
      clone() const override
      {
        return std::make_unique<InheritedMapping>(*this);
      }

      bool
      preserves_vertex_locations() const override
      {
        return false;
      }

    protected:
      using Cell = typename dealii::Triangulation<dim>::cell_iterator;

      std::vector<dealii::Point<dim>>
      compute_mapping_support_points(const Cell &cell) const override
      {
        Cell start = cell;
        while (start->level() > starting_level)
          start = start->parent();
        std::vector<dealii::Point<dim>> points =
          dealii::MappingQ<dim>::compute_mapping_support_points(start);
        if (start == cell)
          return points;

        std::vector<double> coordinates(dim * points.size());
        for (std::size_t i = 0; i < coordinates.size(); ++i)
          coordinates[i % dim * points.size() + lexicographic[i / dim]] = points[i / dim][i % dim];
        restrict_to_descendant(nodes, key_of(cell), starting_level, coordinates.data());
        for (std::size_t i = 0; i < coordinates.size(); ++i)
          points[i / dim][i % dim] = coordinates[i % dim * points.size() + lexicographic[i / dim]];
        return points;
      }

    private:
      int                       starting_level;
      std::vector<double>       nodes;
      std::vector<unsigned int> lexicographic;
    };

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
        name_parts();
      }

    private:
      MappedTriangulation
      make_triangulation(const int           degree,
                         const Communicator &communicator,
                         const Refinement   &refinement) const override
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
                  manifold.initialize(*tria);
                  tria->set_manifold(id, manifold);
                }
            }
        join_periodic_ends(*tria, settings);

        MappedTriangulation result;
        refine(*tria, settings.refinements, refinement, communicator, result);
        result.mapping_degree = is_curved ? degree : 1;
        result.cells          = MappedTriangulation::In<dim>{
                   tria,
                   std::make_shared<InheritedMapping<dim>>(result.mapping_degree, settings.refinements)};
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
    check_counts(name, arguments, settings);
    return in_dimension(settings.dim, [&](const auto dim) -> std::shared_ptr<const Domain> {
      return std::make_shared<GeneratedDomain<dim>>(name, arguments, settings);
    });
  }
} // namespace leeward
