#include "base/thresholds.h"
#include "limit/smooth_margin.h"
#include "solve/blocks/cell_blocks.h"
#include "solve/sweep/cell_pass.h"

namespace leeward
{
  CellPass::CellPass(const StepSystem     &system,
                     const Kernels        &kernels,
                     const SolverSettings &settings)
    : equations(system)
    , system(equations.system)
    , content(system)
    , newton(equations, kernels.dense_lu, cell_tolerance_for(settings))
    , values(equations.size)
    , is_first_order(system.mesh().n_cells())
  {
  }

  long
  CellPass::run(const SweepTask &task, const long first, const long end)
  {
    [[maybe_unused]] const FlushDenormals flush;

    const std::size_t per_batch = std::size_t(equations.n_nodes) * system.layout.lanes;
    long              n_solved  = 0;
    earlier.resize(equations.n_time_nodes * per_batch);
    for (long batch = first; batch < end; ++batch)
      {
        if (task.is_correction && std::exchange(task.is_outdated[batch], 0) == 0)
          continue;
        for (int time_node = 0; time_node < equations.n_time_nodes && task.is_correction;
             ++time_node)
          std::copy_n(task.solution[time_node] + batch * per_batch, per_batch,
                      &earlier[time_node * per_batch]);

        visit(task, batch);
        ++n_solved;

        LaneSet changed = 0;
        for (int time_node = 0; time_node < equations.n_time_nodes && task.is_correction;
             ++time_node)
          for (std::size_t i = 0; i < per_batch; ++i)
            if (std::abs(task.solution[time_node][batch * per_batch + i] -
                         earlier[time_node * per_batch + i]) > task.threshold)
              changed |= 1U << (i & (system.layout.lanes - 1));
        task.pass_on(batch, changed);
      }
    return n_solved;
  }

  void
  CellPass::visit(const SweepTask &task, const long batch)
  {
    const Layout &layout  = system.layout;
    const int     n_nodes = equations.n_nodes;
    BatchSummary  summary = {infinity, -infinity, infinity, -infinity, 0, 0, 0};
    for (int lane = 0; lane < layout.lanes && contains(task.mesh.occupied_lanes[batch], lane);
         ++lane)
      {
        if (batch + 1 < layout.n_batches())
          equations.prefetch(layout.stand_in((batch + 1) * layout.lanes + lane));
        gather(task, batch, lane);
        solve_cell(task, 1U << lane, summary);
        for (int time_node = 0, i = 0; time_node < equations.n_time_nodes; ++time_node)
          for (int node = 0; node < n_nodes; ++node)
            task.solution[time_node][(batch * n_nodes + node) * layout.lanes + lane] = values[i++];

        const double *at_end = &values[equations.size - n_nodes];
        const double  mean   = system.mesh().pores.mean(data.cell, at_end);
        Range         own;
        for (int node = 0; node < n_nodes; ++node)
          own.include(at_end[node]);
        summary.min      = std::min(summary.min, own.lower);
        summary.max      = std::max(summary.max, own.upper);
        summary.mean_min = std::min(summary.mean_min, mean);
        summary.mean_max = std::max(summary.mean_max, mean);
        summary.mass += mean * system.mesh().pores.volume(data.cell);
        if (!Range{task.bounds.lower, task.bounds.upper}.holds(own, threshold::visible_excess))
          summary.out_of_bounds |= 1U << lane;
      }
    task.summaries[batch] = summary;
  }

  void
  CellPass::gather(const SweepTask &task, const long batch, const int lane)
  {
    const Layout  &layout  = system.layout;
    const Element &element = system.mesh().element;
    data.move_to(system, layout.cell_in_slot[batch * layout.lanes + lane], task.old, task.source,
                 task.source_factor);
    for (auto index = task.links.first[batch]; index < task.links.first[batch + 1]; ++index)
      if (const Link &link = task.links.list[index]; contains(link.lanes, lane))
        for (int time_node = 0; time_node < equations.n_time_nodes; ++time_node)
          data.add_inflows(system, time_node, link.face, [&](const int k) {
            if (link.kind == LinkKind::inlet)
              return task.inlets[(long(link.source) * equations.n_time_nodes + time_node) *
                                   element.n_face_nodes +
                                 k];
            const int node = link.kind == LinkKind::turned ?
                               task.links.node_maps[link.node_map * element.n_face_nodes + k] :
                               element.face_node(link.face ^ 1, k);
            return task
              .solution[time_node][(long(link.source) * element.n_nodes + node) * layout.lanes +
                                   link.shift + lane];
          });
  }

  void
  CellPass::solve_cell(const SweepTask &task, const LaneSet lane, BatchSummary &summary)
  {
    // Most cells ahead of a front have constant data, and so have that solution.
    const bool  is_plain      = only_transports(equations, data);
    const Range range         = data.range();
    is_first_order[data.cell] = false;
    if (is_plain && range.lower == range.upper)
      return std::fill(values.begin(), values.end(), range.lower);

    equations.move_to(data.cell);
    const double balance      = newton.solve(data, task.is_correction, values.data());
    is_first_order[data.cell] = newton.has_failed;

    const Range     bounds = task.limit ? Range{task.bounds.lower, task.bounds.upper} : unbounded;
    RangeByTimeNode ranges = at_all_time_nodes(bounds);

    // An overshoot behind a shock would keep it from the entropy solution. So the local bounds
    // close in as the upwinding grows, and no jump in the data hinders the iteration on cycles.
    const double closeness = task.has_local_bounds ? 1 :
                             task.limit            ? newton.upwinding / Laws::most_upwinding :
                                                     0;
    if (closeness > 0)
      {
        ranges               = range.lower > range.upper ? at_all_time_nodes(unbounded) :
                               is_plain                  ? at_all_time_nodes(range) :
                                                           drifted(equations, data, range);
        const double width   = std::max(range.upper - range.lower, 0.);
        const double opening = (1 / closeness - 1) * width;
        const auto [below, above] =
          smooth_margins(width, bend_of(system.mesh().element, data.old),
                         largest_jump(data, values.data(), equations.n_nodes), infinity);
        widen(ranges, {opening + below, opening + above}, bounds);
      }

    double excess = 0;
    for (int time_node = 0, i = 0; time_node < equations.n_time_nodes; ++time_node)
      for (int node = 0; node < equations.n_nodes; ++node, ++i)
        excess = std::max(excess, excess_over(ranges[time_node], {values[i], values[i]}));
    if (excess == 0 && newton.is_balanced)
      return;
    if (excess > threshold::visible_excess *
                   std::max(task.bounds.scale, largest_magnitude(values.data(), values.size())))
      summary.limited |= lane;
    for (int node = 0; node < equations.n_nodes && task.unlimited_start != nullptr; ++node)
      task.unlimited_start[system.layout.index(data.cell, node)] = values[node];

    content.cell = data.cell;
    equations.balance_weights(content.weights.data());
    if (!content.limit(balance, closeness > 0 ? &ranges : nullptr, bounds, values.data()))
      summary.out_of_bounds |= lane;
  }
} // namespace leeward
