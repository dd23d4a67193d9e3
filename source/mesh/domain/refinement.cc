// Every mesh is refined from its coarse cells, in one go. Flags on the mesh before would move one
// level at a time, and deal.II smooths them in ways that depend on the partition.

#include "mesh/domain/distribution.h"

#include <leeward/base/errors.h>

#include <deal.II/distributed/p4est_wrappers.h>
#include <deal.II/distributed/tria.h>

#include <optional>

namespace leeward
{
  namespace
  {
    /// The cells to refine, with the ancestors that this implies.
    struct RefinementFlags
    {
      std::vector<CellKey> sorted;
      int                  least_level;
      int                  most_level;

      bool
      split(const CellKey &cell) const
      {
        if (cell.level < least_level || cell.level >= most_level)
          return cell.level < std::min(least_level, most_level);
        const auto first = std::lower_bound(sorted.begin(), sorted.end(), cell);
        return first != sorted.end() && cell.contains(*first);
      }

      /// A lower bound of the cells that the flags make on this rank.
      double
      count_cells() const
      {
        double                 count = 0;
        std::optional<CellKey> previous;
        for (const CellKey &key : sorted)
          if (const CellKey parent = key.ancestor(most_level - 1);
              key.level + 1 >= most_level && !(previous == parent))
            {
              count += 1 << key.dim;
              previous = parent;
            }
        return count;
      }
    };

    /// On a triangulation of which each rank holds all. Returns the finest level granted.
    template <int dim>
    int
    refine_by_flags(dealii::Triangulation<dim> &tria,
                    const int                   starting_level,
                    const RefinementFlags      &flags,
                    const double                most_cells)
    {
      tria.refine_global(starting_level);
      for (int level = starting_level;
           level < flags.most_level && level < static_cast<int>(tria.n_levels()); ++level)
        {
          std::vector<typename dealii::Triangulation<dim>::active_cell_iterator> cells;
          for (const auto &cell : tria.active_cell_iterators_on_level(level))
            if (flags.split(key_of<typename dealii::Triangulation<dim>::cell_iterator>(cell)))
              cells.push_back(cell);
          if (static_cast<double>(tria.n_active_cells() + cells.size() * ((1 << dim) - 1)) >
              most_cells)
            return level;
          for (const auto &cell : cells)
            cell->set_refine_flag();
          tria.execute_coarsening_and_refinement();
        }
      return flags.most_level;
    }

    /// The keys for each rank, in a forest that has all its cells on the starting level.
    template <int dim>
    std::vector<std::vector<CellKey>>
    keys_by_owner(const std::vector<CellKey>                                 &keys,
                  const dealii::parallel::distributed::Triangulation<dim>    &tria,
                  const typename dealii::internal::p4est::types<dim>::forest &forest,
                  const int                                                   starting_level)
    {
      const auto trees =
        dealii::Utilities::invert_permutation(tria.get_p4est_tree_to_coarse_cell_permutation());
      const auto                       *firsts = forest.global_first_quadrant;
      std::vector<std::vector<CellKey>> lists(forest.mpisize);
      for (const CellKey &key : keys)
        {
          const auto index =
            static_cast<std::int64_t>(std::uint64_t(trees[key.coarse]) << (dim * starting_level) |
                                      key.path >> (CellKey::path_bits - dim * starting_level));
          lists[std::upper_bound(firsts, firsts + forest.mpisize, index) - firsts - 1].push_back(
            key);
        }
      return lists;
    }

    /// Refines a forest of its own, and copies that. Returns the finest level granted.
    template <int dim>
    int
    refine_on_p4est(dealii::parallel::distributed::Triangulation<dim> &tria,
                    const int                                          starting_level,
                    RefinementFlags                                    flags,
                    const double                                       most_cells,
                    const Communicator                                &communicator)
    {
      using P4est  = dealii::internal::p4est::functions<dim>;
      using Types  = dealii::internal::p4est::types<dim>;
      using Forest = typename Types::forest;

      // p4est calls a plain function, which finds this one through the forest.
      auto is_flagged = [&](const p4est_topidx_t tree, const typename Types::quadrant *quadrant) {
        CellKey key = {tria.get_p4est_tree_to_coarse_cell_permutation()[tree], dim, 0, 0};
        while (key.level < quadrant->level)
          key = key.child(P4est::quadrant_ancestor_id(quadrant, key.level + 1));
        return flags.split(key) ? 1 : 0;
      };
      const auto callback = [](Forest *forest, const p4est_topidx_t tree,
                               typename Types::quadrant *quadrant) {
        return (*static_cast<decltype(is_flagged) *>(forest->user_pointer))(tree, quadrant);
      };
      const auto plant = [&] {
        return P4est::new_forest(communicator.handle, tria.get_p4est()->connectivity, 0,
                                 starting_level, 1, 0, nullptr, &is_flagged);
      };
      const auto full_balance =
        std::get<dim - 2>(std::pair(P4EST_CONNECT_FULL, P8EST_CONNECT_FULL));

      std::unique_ptr<Forest, void (*)(Forest *)> forest(plant(), P4est::destroy);
      flags.sorted =
        communicator.deliver(keys_by_owner(flags.sorted, tria, *forest, starting_level));
      sort_and_merge(flags.sorted);
      for (; flags.most_level > starting_level; --flags.most_level)
        if (communicator.sum(flags.count_cells()) <= most_cells)
          {
            P4est::refine(forest.get(), true, callback, nullptr);
            P4est::balance(forest.get(), full_balance, nullptr);
            if (static_cast<double>(forest->global_num_quadrants) <= most_cells)
              {
                P4est::partition(forest.get(), false, nullptr);
                break;
              }
            forest.reset(plant());
          }

      tria.load(forest.get());
      if (communicator.any(tria.n_locally_owned_active_cells() !=
                           static_cast<unsigned int>(forest->local_num_quadrants)))
        throw Error("deal.II and p4est disagree on the refined mesh, as they may where its cells "
                    "are twisted like a Moebius strip; set Adaptivity/Levels = 0");
      return flags.most_level;
    }
  } // namespace

  template <int dim>
  int
  refine(dealii::Triangulation<dim> &triangulation,
         const int                   starting_level,
         const Refinement           &refinement,
         const Communicator         &communicator)
  {
    RefinementFlags flags = {refinement.split, starting_level + refinement.least_levels,
                             starting_level + refinement.most_levels};
    if (flags.most_level == 0)
      return 0;

    if constexpr (dim > 1)
      if (auto *distributed =
            dynamic_cast<dealii::parallel::distributed::Triangulation<dim> *>(&triangulation))
        return refine_on_p4est(*distributed, starting_level, std::move(flags),
                               refinement.most_cells, communicator) -
               starting_level;
    flags.sorted = communicator.gather(flags.sorted);
    sort_and_merge(flags.sorted);
    return refine_by_flags(triangulation, starting_level, flags, refinement.most_cells) -
           starting_level;
  }

  template int
  refine(dealii::Triangulation<1> &, int, const Refinement &, const Communicator &);
  template int
  refine(dealii::Triangulation<2> &, int, const Refinement &, const Communicator &);
  template int
  refine(dealii::Triangulation<3> &, int, const Refinement &, const Communicator &);
} // namespace leeward
