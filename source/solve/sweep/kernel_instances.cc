// Compiled once for each LEEWARD_LANES and LEEWARD_DIM: see cmake/kernels.cmake.

#include "limit/fct_kernel.h"
#include "scheme/step_norms_kernel.h"
#include "solve/sweep/sweep_kernel.h"

namespace leeward
{
  namespace
  {
    /// Backward Euler has kernels of its own, which know that there is one time node.
    template <typename InSpace, typename InSpaceTime, LocalMethod method>
    long
    sweep_by(const SweepTask &task, const long first, const long end)
    {
      return task.cells.inverse->n_time_nodes == 1 ?
               SweepKernel<InSpace, method>::run(task, first, end) :
               SweepKernel<InSpaceTime, method>::run(task, first, end);
    }

    template <typename InSpace, typename InSpaceTime>
    long
    sweep(const SweepTask &task, const long first, const long end)
    {
      switch (task.cells.method)
        {
          case LocalMethod::fast_inverse:
            return sweep_by<InSpace, InSpaceTime, LocalMethod::fast_inverse>(task, first, end);
          case LocalMethod::iteration:
            return SweepKernel<InSpaceTime, LocalMethod::iteration>::run(task, first, end);
          case LocalMethod::elimination:
            if constexpr (InSpace::n_nodes <= most_nodes_to_eliminate)
              return sweep_by<InSpace, InSpaceTime, LocalMethod::elimination>(task, first, end);
        }
      __builtin_unreachable();
    }

    template <typename InSpace, typename InSpaceTime>
    void
    sweep_jointly(const SweepTask *const *tasks,
                  const int               count,
                  const long              first,
                  const long              end,
                  long                   *n_solved)
    {
      if constexpr (InSpace::n_nodes <= most_nodes_to_eliminate)
        (tasks[0]->cells.inverse->n_time_nodes == 1 ?
           SweepKernel<InSpace, LocalMethod::elimination>::run_jointly :
           SweepKernel<InSpaceTime, LocalMethod::elimination>::run_jointly)(tasks, count, first,
                                                                            end, n_solved);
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
                           {compare_orders<InSpace>, finish<InSpace>},
                           solve_blocks<InSpace, InSpaceTime>,
                           measure_step<InSpace>};
    });
    return kernels;
  }

  template Kernels
  compiled_kernels<LEEWARD_LANES, LEEWARD_DIM>(int);
} // namespace leeward
