// Compiled once for each LEEWARD_LANES and LEEWARD_DIM: see cmake/kernels.cmake.

#include <leeward/solver/finish_kernel.h>
#include <leeward/sweep/sweep_kernel.h>

namespace leeward
{
  namespace
  {
    template <typename InSpace, typename InSpaceTime>
    long
    sweep(const SweepTask &task, const long first, const long end)
    {
      if (first == end)
        return 0;
      if constexpr (InSpace::n_nodes <= most_nodes_to_eliminate)
        if (task.cells.variable != nullptr && task.cells.inverse->n_time_nodes == 1)
          return SweepKernel<InSpace, VariableCells<InSpace>>::run(task, first, end);
      if (task.cells.variable != nullptr)
        return SweepKernel<InSpaceTime, VariableCells<InSpaceTime>>::run(task, first, end);
      if (task.cells.inverse->n_time_nodes > 1)
        return SweepKernel<InSpaceTime, ConstantCells<InSpaceTime>>::run(task, first, end);
      return SweepKernel<InSpace, ConstantCells<InSpace>>::run(task, first, end);
    }

    template <typename InSpace, typename InSpaceTime>
    void
    sweep_jointly(const SweepTask *const *tasks, const int count, const long first, const long end)
    {
      if constexpr (InSpace::n_nodes <= most_nodes_to_eliminate)
        (tasks[0]->cells.inverse->n_time_nodes == 1 ?
           SweepKernel<InSpace, VariableCells<InSpace>>::run_jointly :
           SweepKernel<InSpaceTime, VariableCells<InSpaceTime>>::run_jointly)(tasks, count, first,
                                                                              end);
    }

    template <typename InSpace, typename InSpaceTime>
    void
    solve_blocks(const InverseTables &tables,
                 const long           n_batches,
                 const double        *rates,
                 const double        *rhs,
                 double              *solution)
    {
      using Pack      = typename InSpace::Pack;
      const long size = long(tables.n_time_nodes) * InSpace::n_nodes;
      const auto solve =
        tables.n_time_nodes == 1 ? solve_block<InSpace, Pack> : solve_block<InSpaceTime, Pack>;
      for (long batch = 0; batch < n_batches; ++batch)
        solve(tables, reinterpret_cast<const BlockRates<Pack> *>(rates)[batch],
              {batch, (1U << InSpace::lanes) - 1, {{rhs, rhs, rhs}}},
              packs<Pack>(rhs) + batch * size, packs<Pack>(solution) + batch * size);
    }
  } // namespace

  template <int lanes, int dim>
  Kernels
  compiled_kernels(const int degree)
  {
    Kernels kernels = {};
    static_switch<2, max_line>(degree + 1, [&](const auto n) {
      using InSpace     = BlockShape<PackOf<lanes>, dim, n, 1>;
      using InSpaceTime = BlockShape<PackOf<lanes>, dim, n, 0>;
      kernels           = {lanes,
                           sweep<InSpace, InSpaceTime>,
                           sweep_jointly<InSpace, InSpaceTime>,
                           compare_orders<InSpace>,
                           finish<InSpace>,
                           solve_blocks<InSpace, InSpaceTime>};
    });
    return kernels;
  }

  template Kernels
  compiled_kernels<LEEWARD_LANES, LEEWARD_DIM>(int);
} // namespace leeward
