// deal.II has no setting for the order of p4est's trees. But it reads that order only from two
// permutations and from p4est's connectivity, so this file changes those three together.

#include "mesh/domain/distribution.h"

#include <deal.II/distributed/p4est_wrappers.h>
#include <deal.II/distributed/tria.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The indices of the cells of a mesh that is not refined.
    template <int dim>
    std::vector<std::size_t>
    cells_along_hilbert_curve(const dealii::Triangulation<dim> &tria)
    {
      // All axes have one scale, so that the pieces of the curve are compact in a long domain too.
      constexpr int                  bits_per_axis = 30;
      const dealii::BoundingBox<dim> box(tria.get_vertices());
      double                         longest = 0;
      for (int axis = 0; axis < dim; ++axis)
        longest = std::max(longest, box.side_length(axis));
      std::vector<std::array<std::uint64_t, dim>> centres(tria.n_cells(0));
      for (const auto &cell : tria.cell_iterators_on_level(0))
        for (int axis = 0; axis < dim; ++axis)
          centres[cell->index()][axis] = static_cast<std::uint64_t>(
            (cell->center()[axis] - box.lower_bound(axis)) / longest * ((1 << bits_per_axis) - 1));
      const auto places =
        dealii::Utilities::inverse_Hilbert_space_filling_curve<dim>(centres, bits_per_axis);

      std::vector<std::size_t> cells(centres.size());
      std::iota(cells.begin(), cells.end(), 0);
      std::stable_sort(cells.begin(), cells.end(), [&](const std::size_t a, const std::size_t b) {
        return places[a] < places[b];
      });
      return cells;
    }

    /// `old_trees` has the old number of each tree.
    template <int dim>
    void
    permute_trees(typename dealii::internal::p4est::types<dim>::connectivity &connectivity,
                  std::vector<std::size_t>                                    old_trees)
    {
      // p4est permutes the vertices of the trees too, even if deal.II has given it none.
      std::vector<p4est_topidx_t> no_vertices(old_trees.size() << dim);
      p4est_topidx_t *const       vertices = connectivity.tree_to_vertex;
      if (vertices == nullptr)
        connectivity.tree_to_vertex = no_vertices.data();

      sc_array_t view;
      sc_array_init_data(&view, old_trees.data(), sizeof(std::size_t), old_trees.size());
      if constexpr (dim == 2)
        p4est_connectivity_permute(&connectivity, &view, 0);
      else
        p8est_connectivity_permute(&connectivity, &view, 0);
      connectivity.tree_to_vertex = vertices;
    }
  } // namespace

  template <int dim>
  void
  order_trees_in_space([[maybe_unused]] dealii::Triangulation<dim> &triangulation)
  {
    if constexpr (dim > 1)
      if (auto *tria =
            dynamic_cast<dealii::parallel::distributed::Triangulation<dim> *>(&triangulation))
        {
          assert(tria->n_levels() == 1);
          using Permutation = std::vector<dealii::types::global_dof_index>;
          auto &cell_of_tree =
            const_cast<Permutation &>(tria->get_p4est_tree_to_coarse_cell_permutation());
          auto &tree_of_cell =
            const_cast<Permutation &>(tria->get_coarse_cell_to_p4est_tree_permutation());

          const std::vector<std::size_t> cells = cells_along_hilbert_curve(triangulation);
          std::vector<std::size_t>       old_trees(cells.size());
          for (std::size_t tree = 0; tree < cells.size(); ++tree)
            {
              cell_of_tree[tree] = cells[tree];
              old_trees[tree]    = std::exchange(tree_of_cell[cells[tree]], tree);
            }
          permute_trees<dim>(*tria->get_p4est()->connectivity, std::move(old_trees));
        }
  }

  template void
  order_trees_in_space(dealii::Triangulation<1> &);
  template void
  order_trees_in_space(dealii::Triangulation<2> &);
  template void
  order_trees_in_space(dealii::Triangulation<3> &);
} // namespace leeward
