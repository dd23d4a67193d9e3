#include <leeward/base/text.h>
#include <leeward/domain/distribution.h>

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

      MappedTriangulation
      triangulate(int /*degree*/, const Communicator &communicator) const override
      {
        return in_dimension(grid.dim,
                            [&](const auto dim) { return triangulate_in<dim>(communicator); });
      }

    private:
      template <int dim>
      MappedTriangulation
      triangulate_in(const Communicator &communicator) const
      {
        // A lone rank holds all cells anyway, and makes them faster than it refines them.
        const int                 levels = communicator.size == 1 ? 0 : this->levels;
        const auto                tria   = distributed_triangulation<dim>(communicator);
        std::vector<unsigned int> coarse_cells(dim);
        dealii::Point<dim>        corner;
        for (int axis = 0; axis < dim; ++axis)
          {
            coarse_cells[axis] = grid.cells[axis] >> levels;
            corner[axis]       = grid.cells[axis];
          }
        dealii::GridGenerator::subdivided_hyper_rectangle(*tria, coarse_cells, dealii::Point<dim>(),
                                                          corner, true);
        join_and_refine(*tria, {dim, levels, grid.periodic, "the box", "Mesh/Periodic"},
                        communicator);

        MappedTriangulation result;
        result.cells           = MappedTriangulation::In<dim>{tria, mapping<dim>()};
        result.origin          = grid.origin;
        result.lattice         = grid;
        result.lattice_indices = index_and_move_cells(*tria);
        return result;
      }

      template <int dim>
      std::vector<std::uint32_t>
      index_and_move_cells(dealii::Triangulation<dim> &tria) const
      {
        // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): the vertices move below.
        const std::vector<dealii::Point<dim>> positions = tria.get_vertices();
        std::vector<std::uint32_t>            indices(tria.n_active_cells());
        for (const auto &cell : tria.active_cell_iterators())
          {
            const auto along = [&](const unsigned int corner, const int axis) {
              return static_cast<std::uint32_t>(
                std::lround(positions[cell->vertex_index(corner)][axis]));
            };
            std::uint32_t &index = indices[cell->active_cell_index()];
            for (int axis = dim - 1; axis >= 0; --axis)
              index = index * grid.cells[axis] + along(0, axis);
            for (const unsigned int corner : dealii::GeometryInfo<dim>::vertex_indices())
              {
                dealii::Point<dim> &vertex = cell->vertex(corner);
                for (int axis = 0; axis < dim; ++axis)
                  vertex[axis] = grid.edges[axis][along(corner, axis)];
              }
          }
        return indices;
      }

      /// Far from the origin the vertices are rounded, and the edges from the origin are not.
      template <int dim>
      std::shared_ptr<dealii::Mapping<dim>>
      mapping() const
      {
        return std::make_shared<FunctionMapping<dim>>(
          1, [box = grid](const auto &cell, double *values) {
            for (int axis = 0; axis < dim; ++axis)
              for (const unsigned int corner : cell->vertex_indices())
                {
                  const std::vector<double> &edges = box.edges[axis];
                  *values++                        = box.edges_from_origin(
                                           axis)[std::lower_bound(edges.begin(), edges.end(), cell->vertex(corner)[axis]) -
                          edges.begin()];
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
