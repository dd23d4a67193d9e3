#pragma once

#include "scheme/batch/inflow_kernel.h"
#include "scheme/batch/reductions.h"
#include "solve/sweep/kernels.h"

namespace leeward
{
  /// Whether all cells of a batch meet SweepTask::quiet. `range` has the extremes of their old
  /// values.
  template <typename Shape, typename Pack>
  LEEWARD_INLINE bool
  is_quiet(const SweepTask &task, const long batch, const int n_time_nodes, Extremes<Pack> range)
  {
    const Quietness &quiet  = task.quiet;
    const auto       beyond = [](const Extremes<Pack> &values, const double level,
                           const double distance) {
      return lanes_below(broadcast<Pack>(distance), larger(values.max - level, level - values.min));
    };
    const auto is_constant = [&] {
      LaneSet restless = task.mesh.swept_lanes[batch] & beyond(range, 0, quiet.distance);
      if (restless != 0 && task.cells.variable->keeps_constants &&
          task.cells.variable->diverges[batch] == 0)
        restless &= beyond(range, quiet.lower, quiet.distance) &
                    beyond(range, quiet.upper, quiet.distance) &
                    lanes_below(broadcast<Pack>(quiet.width), range.max - range.min);
      return restless == 0;
    };
    if (!is_constant())
      return false;

    for_each_inflow<Shape, false>(
      task.links, batch, n_time_nodes, task.solution, task.inlets,
      [&range](int, int, const LaneSet lanes) {
        return [&range, lanes, inside = range.min](int, long, const Pack values) {
          const Pack entering = select(lanes, values, inside);
          range               = {smaller(range.min, entering), larger(range.max, entering)};
        };
      });
    if (!is_constant())
      return false;

    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      if (const Pack *source = packs<Pack>(task.source[time_node]);
          source != nullptr &&
          (task.mesh.swept_lanes[batch] &
           beyond(extremes_of<Shape::n>(source + batch * Shape::n_nodes, Shape::n_nodes), 0,
                  quiet.source / __builtin_fabs(task.source_factor))) != 0)
        return false;
    return true;
  }
} // namespace leeward
