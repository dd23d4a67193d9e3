#pragma once

#include <leeward/limiter/cell_limiters.h>
#include <leeward/operator/constant_cells.h>
#include <leeward/operator/inflow_kernel.h>
#include <leeward/operator/variable_cells.h>
#include <leeward/solver/kernels.h>

namespace leeward
{
  /// The sweep itself. Each batch is assembled, solved, limited and summarised while it is in the
  /// cache, so a step reads the old solution once and writes the new one once.
  template <typename Shape, typename Cells>
  class SweepKernel
  {
  public:
    static long
    run(const SweepTask &task, const long first, const long end)
    {
      [[maybe_unused]] const FlushDenormals flush;
      SweepKernel                           kernel(task);
      long                                  n_solved = 0;
      for (long batch = first; batch < end; ++batch)
        if (task.is_outdated == nullptr || task.is_outdated[batch] != 0)
          {
            kernel.solve(batch);
            ++n_solved;
          }
      return n_solved;
    }

  private:
    using Pack                   = typename Shape::Pack;
    static constexpr int n_nodes = Shape::n_nodes;

    explicit SweepKernel(const SweepTask &task)
      : task(task)
      , cells(this->task.mesh, this->task.cells)
      , old_factor(task.cells.inverse_dt / task.cells.time_weights[0])
    {
    }

    LEEWARD_INLINE int
    layers() const
    {
      return Shape::layers(*task.cells.inverse);
    }

    LEEWARD_INLINE void
    solve(const long batch)
    {
      Pack          rhs[Shape::capacity];
      Pack          values[Shape::capacity];
      const LaneSet occupied   = task.mesh.occupied_lanes[batch];
      const Pack   *last_layer = values + (layers() - 1) * n_nodes;

      cells.move_to(batch);
      assemble(batch, rhs);
      if constexpr (Cells::needs_first_guess)
        guess(batch, values);
      cells.solve({batch, occupied}, rhs, values);

      Extremes<Pack> extremes        = extremes_of<Shape::n>(values, layers() * n_nodes);
      const LaneSet  limited         = task.limit ? occupied & extremes.outside(task.bounds, 0) : 0;
      const LaneSet  visibly_limited = limited & extremes.outside(task.bounds, 1e-12);
      LaneSet        lost            = 0;
      if (limited != 0)
        lost = clip_and_balance<Shape::n>(task.bounds, limited, layers() * n_nodes,
                                          cells.column_sums(), sum_of_rows(rhs), values);
      if (limited != 0 || layers() > 1)
        extremes = extremes_of<Shape::n>(last_layer, n_nodes);

      BatchSummary &summary = task.summaries[batch];
      summary               = summarize<Shape>(task.mesh, batch, task.bounds, last_layer, extremes);
      summary.limited       = visibly_limited;
      summary.out_of_bounds |= lost;

      if (task.is_outdated != nullptr)
        pass_on_change(batch, values);
      for (int layer = 0; layer < layers(); ++layer)
        {
          Pack *stored = packs<Pack>(task.solution[layer]) + batch * n_nodes;
          LEEWARD_UNROLL
          for (int node = 0; node < n_nodes; ++node)
            stored[node] = values[layer * n_nodes + node];
        }
    }

    LEEWARD_INLINE void
    assemble(const long batch, Pack *__restrict rhs) const
    {
      for (int layer = 0; layer < layers(); ++layer)
        {
          const auto fill = [&](const auto &value_at) {
            LEEWARD_UNROLL
            for (int node = 0; node < n_nodes; ++node)
              rhs[layer * n_nodes + node] = value_at(batch * n_nodes + node);
          };
          const Pack *old    = layer == 0 ? packs<Pack>(task.old) : nullptr;
          const Pack *source = packs<Pack>(task.source[layer]);
          if (old != nullptr && source != nullptr)
            fill([&](const long i) { return old_factor * old[i] + source[i]; });
          else if (old != nullptr)
            fill([&](const long i) { return old_factor * old[i]; });
          else if (source != nullptr)
            fill([&](const long i) { return source[i]; });
          else
            fill([](long) { return Pack{}; });
        }
      add_inflow<Shape>(
        task.mesh, batch, layers(), task.solution, task.inlets,
        [&](const int face, const int layer, const LaneSet lanes) {
          return cells.inflow_rates(face, layer, lanes);
        },
        rhs);
    }

    LEEWARD_INLINE void
    guess(const long batch, Pack *values) const
    {
      for (int layer = 0; layer < layers(); ++layer)
        {
          const Pack *known =
            packs<Pack>(task.is_outdated != nullptr ? task.solution[layer] : task.old);
          for (int node = 0; node < n_nodes; ++node)
            values[layer * n_nodes + node] =
              known != nullptr ? known[batch * n_nodes + node] : Pack{};
        }
    }

    /// The cell's balance, per unit volume.
    LEEWARD_INLINE Pack
    sum_of_rows(const Pack *rhs) const
    {
      Pack sum = {};
      for (int layer = 0; layer < layers(); ++layer)
        sum += task.cells.time_weights[layer] * mean_of<Shape>(task.mesh, rhs + layer * n_nodes);
      return sum;
    }

    LEEWARD_INLINE void
    pass_on_change(const long batch, const Pack *values) const
    {
      Pack change = {};
      for (int layer = 0; layer < layers(); ++layer)
        {
          const Pack *stored = packs<Pack>(task.solution[layer]) + batch * n_nodes;
          LEEWARD_UNROLL
          for (int node = 0; node < n_nodes; ++node)
            change = larger(change, magnitude(values[layer * n_nodes + node] - stored[node]));
        }
      task.is_outdated[batch] = 0;
      if ((task.mesh.occupied_lanes[batch] &
           lanes_below(broadcast<Pack>(task.threshold), change)) != 0)
        for (std::uint32_t i = task.mesh.first_dependent[batch];
             i < task.mesh.first_dependent[batch + 1]; ++i)
          task.is_outdated[task.mesh.dependents[i]] = 1;
    }

    /// A copy, so that the compiler knows that no store changes it.
    const SweepTask task;
    Cells           cells;
    const double    old_factor;
  };
} // namespace leeward
