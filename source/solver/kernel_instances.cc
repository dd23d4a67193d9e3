// Compiled once for each LEEWARD_LANES and LEEWARD_DIM: see cmake/kernels.cmake.

#include <leeward/solver/finish_kernel.h>
#include <leeward/solver/sweep_kernel.h>

namespace leeward
{
  namespace
  {
    template <typename OneLayer, typename AnyLayers>
    long
    sweep(const SweepTask &task, const long first, const long end)
    {
      if (first == end)
        return 0;
      if constexpr (OneLayer::n_nodes <= most_nodes_to_eliminate)
        if (task.cells.variable != nullptr && task.cells.inverse->layers == 1)
          return SweepKernel<OneLayer, VariableCells<OneLayer>>::run(task, first, end);
      if (task.cells.variable != nullptr)
        return SweepKernel<AnyLayers, VariableCells<AnyLayers>>::run(task, first, end);
      if (task.cells.inverse->layers > 1)
        return SweepKernel<AnyLayers, ConstantCells<AnyLayers>>::run(task, first, end);
      return SweepKernel<OneLayer, ConstantCells<OneLayer>>::run(task, first, end);
    }

    template <typename OneLayer, typename AnyLayers>
    void
    sweep_jointly(const SweepTask *const *tasks, const int count, const long first, const long end)
    {
      if constexpr (OneLayer::n_nodes <= most_nodes_to_eliminate)
        (tasks[0]->cells.inverse->layers == 1 ?
           SweepKernel<OneLayer, VariableCells<OneLayer>>::run_jointly :
           SweepKernel<AnyLayers, VariableCells<AnyLayers>>::run_jointly)(tasks, count, first, end);
    }

    template <typename OneLayer, typename AnyLayers>
    void
    solve_blocks(const InverseTables &tables,
                 const long           n_batches,
                 const double        *rates,
                 const double        *rhs,
                 double              *solution)
    {
      using Pack      = typename OneLayer::Pack;
      const long size = long(tables.layers) * OneLayer::n_nodes;
      const auto solve =
        tables.layers == 1 ? solve_block<OneLayer, Pack> : solve_block<AnyLayers, Pack>;
      for (long batch = 0; batch < n_batches; ++batch)
        solve(tables, reinterpret_cast<const BlockRates<Pack> *>(rates)[batch],
              {batch, (1U << OneLayer::lanes) - 1, {{rhs, rhs, rhs}}},
              packs<Pack>(rhs) + batch * size, packs<Pack>(solution) + batch * size);
    }
  } // namespace

  template <int lanes, int dim>
  Kernels
  compiled_kernels(const int degree)
  {
    Kernels kernels = {};
    static_switch<2, max_line>(degree + 1, [&](const auto n) {
      using OneLayer  = BlockShape<PackOf<lanes>, dim, n, 1>;
      using AnyLayers = BlockShape<PackOf<lanes>, dim, n, 0>;
      kernels         = {lanes,
                         sweep<OneLayer, AnyLayers>,
                         sweep_jointly<OneLayer, AnyLayers>,
                         compare_orders<OneLayer>,
                         finish<OneLayer>,
                         solve_blocks<OneLayer, AnyLayers>};
    });
    return kernels;
  }

  template Kernels
  compiled_kernels<LEEWARD_LANES, LEEWARD_DIM>(int);
} // namespace leeward
