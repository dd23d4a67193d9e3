#pragma once

#include "solve/blocks/elimination_kernel.h"
#include "solve/blocks/iteration_solver.h"

namespace leeward
{
  /// Gaussian elimination without pivoting, once for each mode in time. Where the pivots vary too
  /// much, its result is the first guess of the iteration.
  template <typename Shape>
  class LocalSolver<Shape, LocalMethod::elimination>
    : public LocalSolver<Shape, LocalMethod::iteration>
  {
    static_assert(Shape::n_nodes <= most_nodes_to_eliminate);
    using Iteration = LocalSolver<Shape, LocalMethod::iteration>;
    using Iteration::mesh, Iteration::tables, Iteration::flow, Iteration::shares;

  public:
    using Pack = typename Shape::Pack;
    using Iteration::Iteration;

    static constexpr bool needs_first_guess = false;
    static constexpr bool solves_pairs      = false;

    LEEWARD_INLINE void
    solve(const long batch, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      this->look_ahead(batch, ahead);
      this->finish_lanes(batch, eliminate(batch, 1, rhs, solution, ahead), rhs, solution, ahead);
    }

    /// The first half of solve(), for `count` right-hand sides that follow each other. Returns the
    /// lanes that finish_lanes() must improve.
    LEEWARD_INLINE LaneSet
    eliminate(
      const long batch, const int count, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      const LaneSet swept = mesh.swept_lanes[batch];
      LEEWARD_UNROLL
      for (int node = 0; node < Shape::n_nodes; ++node)
        if (shares != nullptr)
          densities[node] = shares[node] * flow.inverse_weights[node];
      const SpatialBlock<Pack, Shape::dim, Shape::n> block = {
        flow.half_derivative[this->distinct_time_nodes() - 1],
        this->rates_in(this->n_time_nodes() - 1), shares != nullptr ? densities : nullptr, count};

      LaneSet doubtful = (1U << Shape::lanes) - 1;
      if (this->n_time_nodes() == 1)
        {
          LEEWARD_UNROLL_LINES
          for (int i = 0; i < count * Shape::n_nodes; ++i)
            solution[i] = rhs[i];
          doubtful &= ~block.solve(broadcast<Pack>(tables.inverse_dt), solution, ahead);
        }
      else if constexpr (Shape::has_time_axis)
        static_switch<2, max_time_nodes>(this->n_time_nodes(), [&](const auto n) {
          doubtful &= ~solve_modes_in_time<n>(block, *flow.time_modes, rhs, solution, ahead);
        });

      // A zero pivot must not leave a NaN, least of all in an empty lane, which its neighbours
      // load.
      for (int node = 0; node < count * this->size() && doubtful != 0; ++node)
        solution[node] =
          select(swept & lanes_below(magnitude(solution[node]), broadcast<Pack>(__builtin_inf())),
                 solution[node], Pack{});
      return swept & doubtful;
    }

  private:
    Pack densities[Shape::n_nodes];
  };
} // namespace leeward
