#pragma once

#include "base/thresholds.h"
#include "limit/local_bounds_kernel.h"
#include "solve/blocks/elimination_solver.h"
#include "solve/blocks/fast_inverse_solver.h"
#include "solve/sweep/quiet_kernel.h"

#include <optional>

namespace leeward
{
  /// The sweep over a range of batches. Each batch goes through all of visit() while it is in the
  /// cache, so a step reads the old solution once and writes the new one once.
  template <typename Shape, LocalMethod method>
  class SweepKernel
  {
  public:
    static long
    run(const SweepTask &task, const long first, const long end)
    {
      [[maybe_unused]] const FlushDenormals flush;
      if constexpr (Solver::solves_pairs)
        return run_in_pairs(task, first, end);
      else
        {
          SweepKernel kernel(task);
          long        n_solved = 0;
          for (long batch = first; batch < end; ++batch)
            if (kernel.needs_solve(batch))
              {
                kernel.visit(batch);
                ++n_solved;
              }
          return n_solved;
        }
    }

    /// The first sweeps of several species with the same blocks. They share each elimination.
    static void
    run_jointly(const SweepTask *const *tasks,
                const int               count,
                const long              first,
                const long              end,
                long                   *n_solved)
    {
      [[maybe_unused]] const FlushDenormals flush;
      std::optional<SweepKernel>            kernels[most_joint_sweeps];
      for (int k = 0; k < count; ++k)
        kernels[k].emplace(*tasks[k]);
      const int size = kernels[0]->n_time_nodes() * n_nodes;

      Pack rhs[most_joint_sweeps * Shape::capacity];
      Pack values[most_joint_sweeps * Shape::capacity];
      for (long batch = first; batch < end; ++batch)
        {
          SweepKernel *busy[most_joint_sweeps];
          int          n_busy = 0;
          for (int k = 0; k < count; ++k)
            if (!kernels[k]->keep_if_quiet(batch))
              {
                busy[n_busy++] = &*kernels[k];
                ++n_solved[k];
              }
          if (n_busy == 0)
            continue;

          PrefetchQueue ahead;
          busy[0]->solver.look_ahead(batch, ahead);
          for (int k = 0; k < n_busy; ++k)
            {
              busy[k]->solver.move_to(batch);
              busy[k]->assemble(batch, rhs + k * size);
              busy[k]->prefetch_fields(batch, ahead);
            }
          const LaneSet doubtful = busy[0]->solver.eliminate(batch, n_busy, rhs, values, ahead);
          for (int k = 0; k < n_busy; ++k)
            {
              ahead.advance<n_nodes * Shape::lanes>();
              busy[k]->solver.finish_lanes(batch, doubtful, rhs + k * size, values + k * size,
                                           ahead);
              busy[k]->limit_and_store(batch, rhs + k * size, values + k * size);
            }
        }
    }

    explicit SweepKernel(const SweepTask &task)
      : task(task)
      , solver(this->task.mesh, this->task.cells)
      , old_factor(task.cells.inverse_dt / task.cells.time_weights[0])
    {
    }

  private:
    using Pack                   = typename Shape::Pack;
    using Solver                 = LocalSolver<Shape, method>;
    static constexpr int n_nodes = Shape::n_nodes;

    LEEWARD_INLINE int
    n_time_nodes() const
    {
      return Shape::n_time_nodes(*task.cells.inverse);
    }

    LEEWARD_INLINE int
    n_values() const
    {
      return n_time_nodes() * n_nodes;
    }

    template <typename Work>
    static LEEWARD_INLINE void
    for_each_node(const Pack *values, const Work &work)
    {
      LEEWARD_UNROLL
      for (int node = 0; node < n_nodes; ++node)
        work(node, values[node]);
    }

    /// Gives a quiet batch its old values at all time nodes. Constant coefficients are solved about
    /// as fast as that.
    LEEWARD_INLINE bool
    keep_if_quiet(const long batch) const
    {
      if constexpr (Solver::has_constant_coefficients)
        return false;
      else
        return task.quiet.is_allowed && try_to_keep(batch);
    }

    __attribute__((noinline)) bool
    try_to_keep(const long batch) const
    {
      const Pack          *old      = packs<Pack>(task.old) + batch * n_nodes;
      const Extremes<Pack> extremes = extremes_of<Shape::n>(old, n_nodes);
      if (!is_quiet<Shape>(task, batch, n_time_nodes(), extremes))
        return false;
      task.summaries[batch] = summarize<Shape, false>(task.mesh, batch, task.bounds, old, extremes);
      if (task.is_correction)
        pass_on_change(batch, old, 0);
      store(batch, old, 0, task.solution);
      return true;
    }

    LEEWARD_INLINE bool
    needs_solve(const long batch) const
    {
      return (!task.is_correction || task.is_outdated[batch] != 0) && !keep_if_quiet(batch);
    }

    LEEWARD_INLINE void
    visit(const long batch)
    {
      Pack                      rhs[Shape::capacity];
      Pack                      values[Shape::capacity];
      typename Solver::Prefetch ahead;
      load(batch, rhs, values, ahead);
      solver.solve(batch, rhs, values, ahead);
      limit_and_store(batch, rhs, values);
    }

    /// Sweeps two batches at a time, where a wavefront has two that need a solve.
    static long
    run_in_pairs(const SweepTask &task, const long first, const long end)
    {
      SweepKernel kernels[2] = {SweepKernel(task), SweepKernel(task)};
      Pack        rhs[2][Shape::capacity];
      Pack        values[2][Shape::capacity];
      long        n_solved = 0;
      for (long batch = first; batch < end;)
        {
          long pair[2] = {};
          int  count   = 0;
          for (; batch < end && count < 2 && (count == 0 || task.mesh.starts_wavefront[batch] == 0);
               ++batch)
            if (kernels[0].needs_solve(batch))
              pair[count++] = batch;
          n_solved += count;

          PrefetchQueue ahead;
          LaneSet       open[2] = {};
          for (int k = 0; k < count; ++k)
            {
              kernels[k].load(pair[k], rhs[k], values[k], ahead);
              kernels[k].solver.look_ahead(pair[k], ahead);
              open[k] = task.mesh.swept_lanes[pair[k]];
            }
          if (count == 2)
            Solver::solve_pair({&kernels[0].solver, &kernels[1].solver}, pair, rhs, values, open,
                               ahead);
          for (int k = 0; k < count; ++k)
            {
              kernels[k].solver.finish_lanes(pair[k], open[k], rhs[k], values[k], ahead);
              kernels[k].limit_and_store(pair[k], rhs[k], values[k]);
            }
        }
      return n_solved;
    }

    /// All that precedes the solve.
    LEEWARD_INLINE void
    load(const long batch, Pack *rhs, Pack *values, typename Solver::Prefetch &ahead)
    {
      solver.move_to(batch);
      assemble(batch, rhs);
      if constexpr (Solver::needs_first_guess)
        guess(batch, values);
      prefetch_fields(batch, ahead);
    }

    LEEWARD_INLINE void
    limit_and_store(const long batch, const Pack *rhs, Pack *values)
    {
      const LaneSet swept = task.mesh.swept_lanes[batch];
      const LaneSet own   = task.mesh.occupied_lanes[batch];
      if (task.cells.restore_balance)
        restore_balance(batch, swept, rhs, values);

      // The cells are limited now, before their neighbours read them. That keeps the inflow of
      // every cell within the bounds, and so its balance too.
      const LaneSet locally_limited =
        task.has_local_bounds ? keep_local_bounds(batch, rhs, values) : 0;
      Extremes<Pack> extremes = extremes_of<Shape::n>(values, n_values());
      const LaneSet  limited  = task.limit ? swept & lanes_outside(extremes, task.bounds, 0) : 0;
      const LaneSet  visibly_limited =
        own & limited & lanes_outside(extremes, task.bounds, threshold::visible_excess);
      if constexpr (Shape::has_time_axis)
        if (visibly_limited != 0 && locally_limited == 0)
          store_unlimited(batch, values);
      LaneSet lost = 0;
      if (limited != 0)
        lost = clip_and_balance<Shape::n>(task.bounds, limited, balance_of(batch, rhs), values);

      const Pack *at_end = values + (n_time_nodes() - 1) * n_nodes;
      if (limited != 0 || n_values() > n_nodes)
        extremes = extremes_of<Shape::n>(at_end, n_nodes);
      BatchSummary &summary = task.summaries[batch];
      summary = summarize<Shape, Solver::has_constant_coefficients>(task.mesh, batch, task.bounds,
                                                                    at_end, extremes);
      summary.limited = visibly_limited | locally_limited;
      summary.out_of_bounds |= own & lost;

      if (task.is_correction)
        pass_on_change(batch, values, n_nodes);
      store(batch, values, n_nodes, task.solution);
    }

    __attribute__((noinline)) void
    store_unlimited(const long batch, const Pack *values) const
    {
      if (task.unlimited_start != nullptr)
        for_each_node(values, [start = packs<Pack>(task.unlimited_start) + batch * n_nodes](
                                const int node, const Pack value) { start[node] = value; });
      if constexpr (Solver::needs_first_guess)
        if (task.unlimited[0] != nullptr)
          store(batch, values, n_nodes, task.unlimited);
    }

    /// Returns this rank's lanes that were visibly beyond their local bounds.
    __attribute__((noinline)) LaneSet
    keep_local_bounds(const long batch, const Pack *rhs, Pack *values)
    {
      Pack              sources[Shape::capacity];
      Pack              decays[Shape::capacity];
      DataOfCells<Pack> data = data_of(batch, values);
      if (task.source[0] != nullptr || !solver.has_even_decay(batch))
        {
          read_sources(batch, sources);
          solver.read_decays(batch, decays);
          data.sources = sources;
          data.decays  = decays;
        }

      LocalBounds<Shape> local(data, task.time, task.bounds, n_time_nodes(), values);
      const LaneSet      visible = local.visibly_outside & task.mesh.occupied_lanes[batch];
      if (visible != 0)
        store_unlimited(batch, values);
      if (const LaneSet lanes = local.outside & task.mesh.swept_lanes[batch]; lanes != 0)
        local.limit(lanes, balance_of(batch, rhs), values);
      return visible;
    }

    /// Without the sources and the decays.
    LEEWARD_INLINE DataOfCells<Pack>
                   data_of(const long batch, const Pack *values) const
    {
      const Pack           huge  = broadcast<Pack>(__builtin_inf());
      const Extremes<Pack> empty = {huge, -huge};
      DataOfCells<Pack>    data  = {empty,   {empty, empty, empty, empty}, {}, {}, nullptr,
                                    nullptr, solver.even_decay()};
      if (task.old != nullptr)
        {
          const Pack *old = packs<Pack>(task.old) + batch * n_nodes;
          Pack        jumps[n_nodes];
          for_each_node(
            old, [&](const int node, const Pack value) { jumps[node] = values[node] - value; });
          const Extremes<Pack> jump = extremes_of<Shape::n>(jumps, n_nodes);
          data.old                  = extremes_of<Shape::n>(old, n_nodes);
          data.jump                 = larger(jump.max, -jump.min);
          data.bend                 = -mean_of<Shape, true>(task.mesh, batch, old);
          static_for<power(2, Shape::dim)>([&](const int corner) {
            data.bend += 1. / power(2, Shape::dim) * old[corner_node(Shape::n, corner)];
          });
        }
      const double full_inflow =
        task.old != nullptr ? threshold::weakest_full_face / task.time.inverse_dt : 0;
      for_each_inflow<Shape, Solver::has_constant_coefficients>(
        task.links, batch, n_time_nodes(), task.solution, task.inlets,
        [&](const int face, const int time_node, const LaneSet lanes) {
          return
            [&, rate = solver.inflow_rates(face, time_node, lanes),
             entering = &data.entering[time_node]](const int k, const long row, const Pack value) {
              const auto enters = rate(k) > Pack{};
              data.jump = enters ? larger(data.jump, magnitude(values[row] - value)) : data.jump;

              // Two cells that graze each other would otherwise hold up each other's overshoot.
              Pack offered = value;
              if (!Solver::has_constant_coefficients && task.old != nullptr)
                {
                  const Pack inside = clamped(value, data.old.min, data.old.max);
                  offered =
                    inside + smaller(full_inflow * rate(k), broadcast<Pack>(1)) * (value - inside);
                }
              *entering = {enters ? smaller(entering->min, offered) : entering->min,
                           enters ? larger(entering->max, offered) : entering->max};
            };
        });
      return data;
    }

    LEEWARD_INLINE void
    read_sources(const long batch, Pack *sources) const
    {
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node, sources += n_nodes)
        {
          const Pack *stored = packs<Pack>(task.source[time_node]);
          for (int node = 0; node < n_nodes; ++node)
            sources[node] =
              stored != nullptr ? task.source_factor * stored[batch * n_nodes + node] : Pack{};
        }
    }

    /// `stride` is the distance between two time nodes in `values`.
    LEEWARD_INLINE void
    store(const long batch, const Pack *values, const int stride, double *const *fields) const
    {
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        {
          Pack *stored = packs<Pack>(fields[time_node]) + batch * n_nodes;
          LEEWARD_UNROLL
          for (int node = 0; node < n_nodes; ++node)
            stored[node] = values[time_node * stride + node];
        }
    }

    /// Where the sweep will soon read the old solution, write the new one, and read its inflow,
    /// which in 3D has left the nearer caches since it was written.
    LEEWARD_INLINE void
    prefetch_fields(const long batch, Lookahead &ahead) const
    {
      constexpr int  batch_size = n_nodes * Shape::lanes;
      constexpr bool is_small   = batch_size <= 256;
      const long     soon       = (batch + (is_small ? 3 : 1)) * batch_size;
      const double  *old        = task.old != nullptr ? task.old : task.solution[0];
      const double  *newest     = task.solution[n_time_nodes() - 1];
      if constexpr (is_small)
        for (int time_node = 0; time_node < n_time_nodes() - 1; ++time_node)
          prefetch<batch_size>(task.solution[time_node] + soon);

      long upwind = 0;
      if constexpr (Shape::dim == 3)
        for (auto l = task.links.first[batch]; l < task.links.first[batch + 1]; ++l)
          if (const Link &link = task.links.list[l];
              link.kind != LinkKind::inlet && link.source > upwind)
            upwind = link.source;
      ahead = {
        {old + soon, newest + soon, newest + (Shape::dim == 3 ? (upwind + 1) * batch_size : soon)}};
    }

    /// Queues the old and the new solution of a later batch, for a solver that prefetches
    /// coefficients too.
    LEEWARD_INLINE void
    prefetch_fields(const long current, PrefetchQueue &ahead) const
    {
      const long     batch = current + PrefetchQueue::batches_ahead;
      constexpr long size  = n_nodes * Shape::lanes;
      __builtin_prefetch(task.mesh.geometry + batch * task.mesh.geometry_stride +
                         Shape::dim * Shape::lanes);
      __builtin_prefetch(task.summaries + batch);
      if (task.old != nullptr)
        ahead.add(task.old + batch * size, size);
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        ahead.add(task.solution[time_node] + batch * size, size);
    }

    /// rhs = old / (dt w_0) at the first time node, plus the source and the inflow at each.
    LEEWARD_INLINE void
    assemble(const long batch, Pack *__restrict rhs) const
    {
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        {
          Pack *rows = rhs + time_node * n_nodes;
          if (time_node == 0 && task.old != nullptr)
            for_each_node(packs<Pack>(task.old) + batch * n_nodes,
                          [rows, factor = old_factor](const int node, const Pack old) {
                            rows[node] = factor * old;
                          });
          else
            set_to_zero<Shape::n>(rows, n_nodes);
          if (task.source[time_node] != nullptr)
            for_each_node(packs<Pack>(task.source[time_node]) + batch * n_nodes,
                          [rows, factor = task.source_factor](const int node, const Pack source) {
                            rows[node] += factor * source;
                          });
        }
      add_inflow<Shape, Solver::has_constant_coefficients>(
        task.links, batch, n_time_nodes(), task.solution, task.inlets,
        [&](const int face, const int time_node, const LaneSet lanes) {
          return solver.inflow_rates(face, time_node, lanes);
        },
        rhs);
    }

    /// A first pass starts from the old solution, and a correction from the last unlimited one.
    LEEWARD_INLINE void
    guess(const long batch, Pack *values) const
    {
      const bool was_limited = task.unlimited[0] != nullptr && task.summaries[batch].limited != 0;
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        {
          const Pack *known   = packs<Pack>(!task.is_correction ? task.old :
                                            was_limited         ? task.unlimited[time_node] :
                                                                  task.solution[time_node]);
          Pack       *guessed = values + time_node * n_nodes;
          if (known != nullptr)
            for_each_node(known + batch * n_nodes,
                          [guessed](const int node, const Pack value) { guessed[node] = value; });
          else
            set_to_zero<Shape::n>(guessed, n_nodes);
        }
    }

    /// For each unit of the cell's volume.
    LEEWARD_INLINE CellBalance<Pack>
                   balance_of(const long batch, const Pack *rhs)
    {
      Pack content = {};
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        content += task.cells.time_weights[time_node] *
                   mean_of<Shape, Solver::has_constant_coefficients>(task.mesh, batch,
                                                                     rhs + time_node * n_nodes);
      return {n_values(), solver.column_sums(), content, task.cells.imbalance};
    }

    /// See CellTables::restore_balance.
    void
    restore_balance(const long batch, const LaneSet swept, const Pack *rhs, Pack *values)
    {
      const CellBalance<Pack> balance = balance_of(batch, rhs);
      const Pack defect = balance.content - sum_over<Shape::n>(balance.size, [&](const int i) {
                            return balance.weights.values[i] * values[i];
                          });
      const Pack shift  = select(swept, defect / balance.weights.total, Pack{});
      LEEWARD_UNROLL_LINES
      for (int i = 0; i < balance.size; ++i)
        values[i] += shift;
    }

    /// Marks as outdated all that depends on a cell that has changed enough.
    LEEWARD_INLINE void
    pass_on_change(const long batch, const Pack *values, const int stride) const
    {
      Pack change = {};
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        {
          const Pack *stored = packs<Pack>(task.solution[time_node]) + batch * n_nodes;
          const Pack *fresh  = values + time_node * stride;
          LEEWARD_UNROLL
          for (int node = 0; node < n_nodes; ++node)
            change = larger(change, magnitude(fresh[node] - stored[node]));
        }
      task.is_outdated[batch] = 0;
      task.pass_on(batch, lanes_below(broadcast<Pack>(task.threshold), change));
    }

    /// A copy, so that the compiler knows that no store changes it.
    const SweepTask task;
    Solver          solver;
    const double    old_factor;
  };
} // namespace leeward
