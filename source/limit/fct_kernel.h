#pragma once

#include "base/thresholds.h"
#include "limit/cell_limiters.h"
#include "limit/limiter_kernels.h"
#include "scheme/batch/inflow_kernel.h"

// The passes that follow a linear solve: the nodal part of FCT, and the scaling limiter.
namespace leeward
{
  template <typename Shape, int axis>
  LEEWARD_INLINE int
  first_outflow_node(const ConstantFlow &flow)
  {
    return flow.outflow_face[axis] % 2 * (Shape::n - 1) * power(Shape::n, axis);
  }

  /// Computes the low-order means, the difference of the two solutions, and the antidiffusive flux
  /// through each outflow face: the flow times the mean difference on that face.
  template <typename Shape>
  void
  compare_orders(const FctTask &task)
  {
    using Pack = typename Shape::Pack;
    [[maybe_unused]] const FlushDenormals flush;
    for (long batch = 0; batch < task.mesh.n_batches; ++batch)
      {
        const Pack *high       = packs<Pack>(task.high_order) + batch * Shape::n_nodes;
        Pack       *difference = packs<Pack>(task.difference) + batch * Shape::n_nodes;
        packs<Pack>(task.low_order_means)[batch] =
          mean_of<Shape, true>(task.mesh, batch, difference);
        LEEWARD_UNROLL
        for (int node = 0; node < Shape::n_nodes; ++node)
          difference[node] = high[node] - difference[node];

        const Pack *geometry = packs<Pack>(task.mesh.geometry + batch * task.mesh.geometry_stride);
        static_for<Shape::dim>([&](const auto axis) {
          const Pack *face = difference + first_outflow_node<Shape, axis>(task.flow);
          Pack        mean = {};
          for_each_face_node<Shape, axis>(
            [&](const int k, const int node) { mean += task.mesh.face_weights[k] * face[node]; });
          packs<Pack>(task.antidiffusion[axis])[batch] =
            select(task.mesh.occupied_lanes[batch],
                   task.flow.speed[axis] * geometry[axis] * geometry[Shape::dim] * mean, Pack{});
        });
      }
  }

  /// Moves the fluxes that Zalesak's limiter holds back from the faces' downwind nodes to their
  /// upwind nodes (equation 39 of the paper). Returns the lanes that it touched.
  template <typename Shape, typename Pack>
  LEEWARD_INLINE LaneSet
  hold_back_fluxes(const FctTask &task, const long batch, Pack *values)
  {
    const Pack *inverse_width = packs<Pack>(task.mesh.geometry + batch * task.mesh.geometry_stride);
    Pack        at_inflow[Shape::dim];
    Pack        at_outflow[Shape::dim];
    LaneSet     touched = 0;
    static_for<Shape::dim>([&](const auto axis) {
      const Pack rate =
        task.flow.speed[axis] * task.mesh.lift / task.capacity * inverse_width[axis];
      at_inflow[axis]  = rate * packs<Pack>(task.held_at_inflow[axis])[batch];
      at_outflow[axis] = rate * packs<Pack>(task.held_at_outflow[axis])[batch];
      touched |= lanes_below(Pack{}, at_inflow[axis] + at_outflow[axis]);
    });
    if (touched == 0)
      return 0;

    static_for<Shape::dim>([&](const auto axis) {
      const int   first      = first_outflow_node<Shape, axis>(task.flow);
      const Pack *difference = packs<Pack>(task.difference) + batch * Shape::n_nodes + first;
      for_each_face_node<Shape, axis>(
        [&](int, const int node) { values[first + node] += at_outflow[axis] * difference[node]; });
    });
    add_inflow<Shape, true>(
      task.links, batch, 1, &task.difference, task.difference_at_inlets,
      [&](const int face, int, const LaneSet lanes) {
        return SameFactor<Pack>{select(lanes, -at_inflow[face / 2], Pack{})};
      },
      values);
    return touched;
  }

  /// See FinishTask.
  template <typename Shape>
  void
  finish(const FinishTask &task)
  {
    using Pack = typename Shape::Pack;
    [[maybe_unused]] const FlushDenormals flush;
    for (long batch = 0; batch < task.mesh.n_batches; ++batch)
      {
        Pack         *values   = packs<Pack>(task.values) + batch * Shape::n_nodes;
        BatchSummary &summary  = task.summaries[batch];
        const LaneSet occupied = task.mesh.occupied_lanes[batch];
        LaneSet       limited =
          task.fct != nullptr ? hold_back_fluxes<Shape>(*task.fct, batch, values) : 0;
        if (task.scale && limited == 0 && summary.min >= task.bounds.lower &&
            summary.max <= task.bounds.upper)
          continue;

        Extremes<Pack> extremes = extremes_of<Shape::n>(values, Shape::n_nodes);
        if (const LaneSet outside = occupied & lanes_outside(extremes, task.bounds, 0);
            task.scale && outside != 0)
          {
            limited |= lanes_outside(extremes, task.bounds, threshold::visible_excess);
            scale_to_bounds<Shape>(task.mesh, batch, task.bounds, outside, extremes, values);
            extremes = extremes_of<Shape::n>(values, Shape::n_nodes);
          }
        summary         = summarize<Shape, false>(task.mesh, batch, task.bounds, values, extremes);
        summary.limited = occupied & limited;
      }
  }
} // namespace leeward
