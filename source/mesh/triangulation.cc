#include <leeward/mesh/mesh.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

#include <tuple>

// The triangulation is first built with cells of unit size, where the corner of a cell gives its
// position exactly. The vertices move to their places last.
namespace leeward
{
  namespace
  {
    /// p4est has no 1D. Artificial cells stay off: with them, MatrixFree is wrong on periodic
    /// meshes.
    std::shared_ptr<dealii::Triangulation<1>>
    shared_line(const Communicator &communicator)
    {
      using Shared = dealii::parallel::shared::Triangulation<1>;
      auto line    = std::make_shared<Shared>(communicator.handle, Shared::none, false,
                                           Shared::partition_custom_signal);
      line->signals.create.connect([&cells = *line, ranks = std::uint64_t(communicator.size)] {
        for (const auto &cell : cells.active_cell_iterators())
          cell->set_subdomain_id(cell->active_cell_index() * ranks / cells.n_active_cells());
      });
      return line;
    }

    /// refine_global() would balance, partition and copy the forest once for each level.
    template <int dim>
    void
    refine_at_once(dealii::parallel::distributed::Triangulation<dim> &tria,
                   const int                                          levels,
                   MPI_Comm                                           communicator)
    {
      using P4est  = dealii::internal::p4est::functions<dim>;
      auto *forest = P4est::new_forest(communicator, tria.get_p4est()->connectivity, 0, levels, 1,
                                       0, nullptr, nullptr);
      tria.load(forest);
      P4est::destroy(forest);
    }

    template <int dim>
    std::shared_ptr<dealii::Triangulation<dim>>
    unit_cells(const Grid &grid, const Communicator &communicator)
    {
      std::shared_ptr<dealii::Triangulation<dim>> tria;
      if constexpr (dim == 1)
        tria = shared_line(communicator);
      else
        tria =
          std::make_shared<dealii::parallel::distributed::Triangulation<dim>>(communicator.handle);

      // Every rank holds all coarse cells, so make them as few as the counts allow.
      const int                 refinements = dim == 1 ? 0 : grid.refinements();
      std::vector<unsigned int> coarse_cells(dim);
      dealii::Point<dim>        corner;
      for (int axis = 0; axis < dim; ++axis)
        {
          coarse_cells[axis] = grid.cells[axis] >> refinements;
          corner[axis]       = grid.cells[axis];
        }
      dealii::GridGenerator::subdivided_hyper_rectangle(*tria, coarse_cells, dealii::Point<dim>(),
                                                        corner, true);

      std::vector<
        dealii::GridTools::PeriodicFacePair<typename dealii::Triangulation<dim>::cell_iterator>>
        seams;
      for (int axis = 0; axis < dim; ++axis)
        if (grid.periodic[axis])
          dealii::GridTools::collect_periodic_faces(*tria, 2 * axis, 2 * axis + 1, axis, seams);
      if (!seams.empty())
        tria->add_periodicity(seams);
      if constexpr (dim > 1)
        if (refinements > 0)
          refine_at_once(dynamic_cast<dealii::parallel::distributed::Triangulation<dim> &>(*tria),
                         refinements, communicator.handle);
      return tria;
    }

    template <int dim>
    std::array<int, 3>
    position_of(const dealii::Point<dim> &vertex)
    {
      std::array<int, 3> position = {};
      for (int axis = 0; axis < dim; ++axis)
        position[axis] = static_cast<int>(std::lround(vertex[axis]));
      return position;
    }

    template <int dim>
    void
    move_vertices(const Grid &grid, dealii::Triangulation<dim> &tria)
    {
      std::vector<bool> has_moved(tria.n_vertices());
      for (const auto &cell : tria.active_cell_iterators())
        for (const unsigned int corner : dealii::GeometryInfo<dim>::vertex_indices())
          if (const unsigned int index = cell->vertex_index(corner); !has_moved[index])
            {
              has_moved[index]                  = true;
              dealii::Point<dim>      &vertex   = cell->vertex(corner);
              const std::array<int, 3> position = position_of(vertex);
              for (int axis = 0; axis < dim; ++axis)
                vertex[axis] = grid.edges[axis][position[axis]];
            }
    }
  } // namespace

  template <int dim>
  void
  Mesh::number_cells(const dealii::Triangulation<dim> &triangulation)
  {
    std::vector<std::pair<std::uint32_t, unsigned int>> owned;
    std::vector<Position> position_of_active(triangulation.n_active_cells());
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          const unsigned int active  = cell->active_cell_index();
          position_of_active[active] = position_of(cell->vertex(0));
          owned.emplace_back(index_of(position_of_active[active]), active);
        }
    std::sort(owned.begin(), owned.end());
    for (const auto &[index, active] : owned)
      {
        positions.push_back(position_of_active[active]);
        active_indices.push_back(active);
      }
  }

  template <int dim>
  void
  Mesh::connect_cells(const dealii::Triangulation<dim> &triangulation)
  {
    std::vector<int> local_of_active(triangulation.n_active_cells(), -1);
    for (int cell = 0; cell < n_cells(); ++cell)
      local_of_active[active_indices[cell]] = cell;

    // (rank, axis, index of the cell below the face) is the same from both sides.
    std::vector<std::tuple<int, int, std::uint64_t, int, int>> shared_faces;
    neighbors.assign(positions.size() * 2 * dim, boundary);
    for (const auto &cell : triangulation.active_cell_iterators())
      if (const int local = local_of_active[cell->active_cell_index()]; local >= 0)
        for (int face = 0; face < 2 * dim; ++face)
          if (!is_on_side(local, face) || grid.periodic[face / 2])
            {
              const auto other =
                is_on_side(local, face) ? cell->periodic_neighbor(face) : cell->neighbor(face);
              if (const int neighbor = local_of_active[other->active_cell_index()]; neighbor >= 0)
                neighbors[std::size_t(local) * 2 * dim + face] = neighbor;
              else
                shared_faces.emplace_back(
                  other->subdomain_id(), face / 2,
                  index_of(position_of((face % 2 == 0 ? other->vertex(0) : cell->vertex(0)))),
                  local, face);
            }

    std::sort(shared_faces.begin(), shared_faces.end());
    for (const auto &[rank, axis, index, cell, face] : shared_faces)
      {
        const int remote = static_cast<int>(remote_faces.size());
        if (peers.empty() || peers.back().rank != rank)
          peers.push_back({rank, remote, 0});
        ++peers.back().count;
        neighbors[std::size_t(cell) * 2 * dim + face] = boundary - 1 - remote;
        remote_faces.push_back({cell, face});
      }
  }

  void
  Mesh::triangulate()
  {
    if (grid.dim == 1)
      tria = unit_cells<1>(grid, communicator);
    else if (grid.dim == 2)
      tria = unit_cells<2>(grid, communicator);
    else
      tria = unit_cells<3>(grid, communicator);

    std::visit(
      [this](const auto &pointer) {
        number_cells(*pointer);
        connect_cells(*pointer);
        move_vertices(grid, *pointer);
      },
      tria);
  }
} // namespace leeward
