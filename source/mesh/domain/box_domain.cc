#include "base/text.h"
#include "mesh/domain/distribution.h"

#include <deal.II/grid/grid_generator.h>

// The triangulation is first built with cells of unit size, where the corner of a cell gives its
// position exactly. The vertices move to their places last.
namespace leeward
{
  namespace
  {
    class BoxDomain : public Domain
    {
    public:
      explicit BoxDomain(const Grid &grid)
        : grid(grid)
        , levels(grid.dim == 1 ? 0 : grid.refinements())
      {
        std::vector<std::string> counts(grid.dim);
        for (int axis = 0; axis < grid.dim; ++axis)
          counts[axis] = std::to_string(grid.cells[axis]);
        description = join(counts, " x ");
        for (int side = 0; side < 2 * grid.dim; ++side)
          boundaries.add_face({{side, side_name(side)}}, grid.periodic[side / 2]);

        // Every rank holds all coarse cells, so they are as few as the counts allow.
        n_cells             = static_cast<double>(grid.cells[0]) * grid.cells[1] * grid.cells[2];
        n_coarse_cells      = std::ldexp(n_cells, -grid.dim * levels);
        cells_per_wavefront = n_cells / (-2. + grid.cells[0] + grid.cells[1] + grid.cells[2]);
      }

    private:
      MappedTriangulation
      make_triangulation(int /*degree*/,
                         const Communicator &communicator,
                         const Refinement   &refinement) const override
      {
        return in_dimension(
          grid.dim, [&](const auto dim) { return triangulate_in<dim>(communicator, refinement); });
      }

      template <int dim>
      MappedTriangulation
      triangulate_in(const Communicator &communicator, const Refinement &refinement) const
      {
        // A lone rank holds all cells anyway, and makes them faster than it refines them. But the
        // keys of an adaptive mesh must not depend on the ranks.
        const bool adapts         = refinement.most_levels > 0;
        const int  starting_level = communicator.size == 1 && !adapts ? 0 : levels;
        const auto tria           = distributed_triangulation<dim>(communicator, refinement);

        std::vector<unsigned int> coarse_cells(dim);
        dealii::Point<dim>        corner;
        for (int axis = 0; axis < dim; ++axis)
          {
            coarse_cells[axis] = grid.cells[axis] >> starting_level;
            corner[axis]       = grid.cells[axis];
          }
        dealii::GridGenerator::subdivided_hyper_rectangle(*tria, coarse_cells, dealii::Point<dim>(),
                                                          corner, true);
        join_periodic_ends(*tria, {dim, starting_level, grid.periodic, "the box", "Mesh/Periodic"});

        MappedTriangulation result;
        result.starting_level = starting_level;
        result.granted_levels = refine(*tria, starting_level, refinement, communicator);
        result.cells          = MappedTriangulation::In<dim>{tria, mapping<dim>(starting_level)};
        result.origin         = grid.origin;
        (adapts ? result.refined_box : result.lattice) = grid;
        if (!adapts)
          result.lattice_indices = lattice_indices(*tria);
        move_vertices(*tria);
        return result;
      }

      template <int dim>
      std::vector<std::uint32_t>
      lattice_indices(const dealii::Triangulation<dim> &tria) const
      {
        std::vector<std::uint32_t> indices(tria.n_active_cells());
        for (const auto &cell : tria.active_cell_iterators())
          {
            const dealii::Point<dim> &corner = cell->vertex(0);
            std::uint32_t            &index  = indices[cell->active_cell_index()];
            for (int axis = dim - 1; axis >= 0; --axis)
              index =
                index * grid.cells[axis] + static_cast<std::uint32_t>(std::lround(corner[axis]));
          }
        return indices;
      }

      template <int dim>
      void
      move_vertices(dealii::Triangulation<dim> &tria) const
      {
        std::vector<bool> has_moved(tria.n_vertices());
        for (const auto &cell : tria.active_cell_iterators())
          for (const unsigned int corner : dealii::GeometryInfo<dim>::vertex_indices())
            if (const unsigned int index = cell->vertex_index(corner); !has_moved[index])
              {
                has_moved[index]           = true;
                dealii::Point<dim> &vertex = cell->vertex(corner);
                for (int axis = 0; axis < dim; ++axis)
                  vertex[axis] = Grid::between(grid.edges[axis], vertex[axis]);
              }
      }

      /// Far from the origin the vertices are rounded, and the edges from the origin are not.
      template <int dim>
      std::shared_ptr<dealii::Mapping<dim>>
      mapping(const int starting_level) const
      {
        return std::make_shared<FunctionMapping<dim>>(
          1, [box = grid, starting_level](const auto &, const auto &cell, double *values) {
            const CellKey key = key_of(cell);
            for (int axis = 0; axis < dim; ++axis)
              {
                const Range ends = box.interval(key, starting_level, axis);
                for (const unsigned int corner : cell->vertex_indices())
                  *values++ = (corner >> axis & 1) == 0 ? ends.lower : ends.upper;
              }
          });
      }

      Grid grid;
      int  levels;
    };
  } // namespace

  std::shared_ptr<const Domain>
  box_domain(const Grid &grid)
  {
    return std::make_shared<BoxDomain>(grid);
  }
} // namespace leeward
