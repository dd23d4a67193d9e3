#pragma once

#include <leeward/batch/inflow_kernel.h>
#include <leeward/batch/reductions.h>
#include <leeward/sweep/kernels.h>

namespace leeward
{
  /// Whether nothing happens in a batch (doc/method.md, "Doing less"): each cell has no source, and
  /// its old values and its inflow are one constant that the scheme keeps, all to within
  /// SweepTask::quiet_change. `range` has the extremes of the old values.
  template <typename Shape, typename Pack>
  LEEWARD_INLINE bool
  is_quiet(const SweepTask &task, const long batch, const int n_time_nodes, Extremes<Pack> range)
  {
    const auto is_narrow = [&](const Extremes<Pack> &values, const double width) {
      return (task.mesh.swept_lanes[batch] &
              lanes_below(broadcast<Pack>(width), values.max - values.min)) == 0;
    };
    const auto with_zero = [](const Extremes<Pack> &values) {
      return Extremes<Pack>{smaller(values.min, Pack{}), larger(values.max, Pack{})};
    };

    if (task.cells.variable->keeps_constants[batch] == 0)
      range = with_zero(range);
    if (!is_narrow(range, task.quiet_change))
      return false;

    for_each_inflow<Shape, false>(
      task.links, batch, n_time_nodes, task.solution, task.inlets,
      [&range](int, int, const LaneSet lanes) {
        return [&range, lanes, inside = range.min](int, long, const Pack values) {
          const Pack entering = select(lanes, values, inside);
          range               = {smaller(range.min, entering), larger(range.max, entering)};
        };
      });
    if (!is_narrow(range, task.quiet_change))
      return false;

    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      if (const Pack *source = packs<Pack>(task.source[time_node]);
          source != nullptr &&
          !is_narrow(
            with_zero(extremes_of<Shape::n>(source + batch * Shape::n_nodes, Shape::n_nodes)),
            task.quiet_change * task.cells.inverse_dt / __builtin_fabs(task.source_factor)))
        return false;
    return true;
  }
} // namespace leeward
