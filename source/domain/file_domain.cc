#include <leeward/base/errors.h>
#include <leeward/base/text.h>
#include <leeward/domain/coarse_mesh.h>
#include <leeward/domain/distribution.h>
#include <leeward/domain/gmsh_reader.h>
#include <leeward/element/element.h>
#include <leeward/element/tensor_product.h>
#include <leeward/input/file_contents.h>

#include <deal.II/grid/tria_description.h>

namespace leeward
{
  namespace
  {
    /// Every rank reads the whole file into its memory.
    constexpr std::size_t largest_file_in_mebibytes = 2048;

    template <int dim>
    std::vector<dealii::CellData<dim>>
    cell_data(const CoarseMesh &mesh)
    {
      std::vector<dealii::CellData<dim>> cells(mesh.n_cells());
      for (std::size_t cell = 0; cell < cells.size(); ++cell)
        {
          std::copy_n(&mesh.corners[cell << dim], 1 << dim, cells[cell].vertices.begin());
          cells[cell].material_id = mesh.regions[cell];
        }
      return cells;
    }

    /// Samples the polynomial of a coarse cell on its descendants down to the starting level. Finer
    /// cells are parts of those samples, which may have a lower degree.
    template <int dim>
    class CoarsePolynomials
    {
    public:
      CoarsePolynomials(std::shared_ptr<const CoarseMesh> mesh,
                        const int                         degree,
                        const int                         starting_level)
        : mesh(std::move(mesh))
        , starting_level(starting_level)
        , given_points(equispaced_points(this->mesh->order))
        , wanted_points(Lobatto(degree).nodes)
        , on_whole_cell(interpolation(dim, given_points, wanted_points))
      {
      }

      void
      operator()(const typename dealii::Triangulation<dim>::cell_iterator &cell,
                 double                                                   *values) const
      {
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
      }

    private:
      std::shared_ptr<const CoarseMesh> mesh;
      int                               starting_level;
      std::vector<double>               given_points;
      std::vector<double>               wanted_points;
      TensorMap                         on_whole_cell;
    };

    class FileDomain : public Domain
    {
    public:
      FileDomain(ElementMesh file, const DomainSettings &settings, Log &log)
        : settings(settings)
      {
        description                = file.format + ", " + fit_to_settings(file, settings, log);
        CoarseMesh cells           = split_into_cells(file, settings, log);
        const auto group_names     = std::move(file.group_names);
        const bool names_its_walls = file.names_its_walls;
        const bool splits =
          cells.n_cells() >
          static_cast<std::size_t>(std::count_if(
            file.elements.begin(), file.elements.end(),
            [&](const ElementMesh::Element &element) { return element.dim() == settings.dim; }));
        file = {};

        // deal.II trusts its input, so the faces are checked before it turns the cells.
        boundaries = find_boundary(cells, group_names, settings);
        if (!names_its_walls)
          warn_of_cracks(cells, settings.origin, log);
        if (settings.dim > 1)
          orient_edges(cells);

        if (splits)
          description += ", split into " + counted(cells.n_cells(), "cell");
        for (const int number : std::set<int>(cells.regions.begin(), cells.regions.end()))
          {
            const auto name = group_names.find({settings.dim, number});
            regions.push_back({number, name == group_names.end() ? "" : name->second});
          }
        extent = cells.extent();
        for (int axis = 0; axis < settings.dim; ++axis)
          extent.along[axis] = {cells.origin[axis] + extent.along[axis].lower,
                                cells.origin[axis] + extent.along[axis].upper};
        count_cells(static_cast<double>(cells.n_cells()), settings);
        given_corners = std::move(cells.given_corners);
        mesh          = std::make_shared<CoarseMesh>(std::move(cells));
      }

    private:
      MappedTriangulation
      make_triangulation(const int           degree,
                         const Communicator &communicator,
                         const Refinement   &refinement) const override
      {
        return in_dimension(settings.dim, [&](const auto dim) {
          return triangulate_in<dim>(std::min(degree, mesh->order), communicator, refinement);
        });
      }

      template <int dim>
      MappedTriangulation
      triangulate_in(const int           degree,
                     const Communicator &communicator,
                     const Refinement   &refinement) const
      {
        std::vector<dealii::Point<dim>> vertices(mesh->vertices.size());
        for (std::size_t i = 0; i < vertices.size(); ++i)
          for (int axis = 0; axis < dim; ++axis)
            vertices[i][axis] = mesh->vertices[i][axis];
        const auto tria =
          distributed_triangulation<dim>(communicator, refinement, settings.refinements == 0);
        tria->create_triangulation(vertices, cell_data<dim>(*mesh), {});
        for (const auto &cell : tria->active_cell_iterators())
          for (int face = 0; face < 2 * dim; ++face)
            if (const int part = mesh->face_parts[std::size_t(cell->index()) * 2 * dim + face];
                part != CoarseMesh::inner_face)
              cell->face(face)->set_boundary_id(part);
        join_periodic_ends(*tria, settings);

        MappedTriangulation result;
        refine(*tria, settings.refinements, refinement, communicator, result);
        result.cells = MappedTriangulation::In<dim>{
          tria, std::make_shared<FunctionMapping<dim>>(
                  degree, CoarsePolynomials<dim>(mesh, degree, settings.refinements))};
        result.mapping_degree      = degree;
        result.origin              = mesh->origin;
        result.name_of_coarse_cell = [cells  = mesh,
                                      origin = settings.origin](const std::uint64_t cell) {
          return origin + ": element " + std::to_string(cells->elements[cell]);
        };
        return result;
      }

      DomainSettings                    settings;
      std::shared_ptr<const CoarseMesh> mesh;
    };
  } // namespace

  std::shared_ptr<const Domain>
  file_domain(const std::string &path, const DomainSettings &settings, Log &log)
  {
    ElementMesh file =
      parse_gmsh(file_contents(path, settings.origin, "a mesh file", largest_file_in_mebibytes),
                 settings.origin);
    return element_domain(std::move(file), settings, log);
  }

  std::shared_ptr<const Domain>
  element_domain(ElementMesh elements, const DomainSettings &settings, Log &log)
  {
    return std::make_shared<FileDomain>(std::move(elements), settings, log);
  }
} // namespace leeward
