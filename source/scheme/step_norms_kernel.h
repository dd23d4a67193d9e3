#pragma once

#include "scheme/batch/reductions.h"
#include "scheme/batch/tensor_kernels.h"
#include "scheme/step_norms.h"

namespace leeward
{
  /// The squared norm of the highest modes along all axes of the unit cell.
  template <typename Shape, typename Pack>
  LEEWARD_INLINE Pack
  squared_roughness(const NormTask &task, const Pack *values)
  {
    Pack sum = {};
    static_for<Shape::dim>([&](const auto axis) {
      for_each_face_node<Shape, axis>([&](const int line, const int start) {
        const Pack mode = sum_over<Shape::n>(Shape::n, [&](const int k) {
          return task.highest_mode[k] * values[start + k * power(Shape::n, axis)];
        });
        sum += task.mesh.face_weights[line] * mode * mode;
      });
    });
    return sum;
  }

  /// The norms on this rank, times NormTask::factor.
  template <typename Shape>
  StepNorms
  measure_step(const NormTask &task)
  {
    using Pack = typename Shape::Pack;
    [[maybe_unused]] const FlushDenormals flush;
    constexpr int                         n_norms       = 7;
    const double                          of_first      = task.has_half_step ? -2 : 1;
    const double                          of_last       = task.has_half_step ? 1 : 0;
    Pack                                  sums[n_norms] = {};
    for (long batch = 0; batch < task.mesh.n_batches; ++batch)
      {
        Pack          squares[n_norms] = {};
        const LaneSet limited          = task.summaries[batch].limited;
        Pack          changes[Shape::n_nodes];
        Pack          states[Shape::n_nodes];
        for (int node = 0; node < Shape::n_nodes; ++node)
          {
            const auto value = [&](const double *field) {
              return task.factor * packs<Pack>(field)[batch * Shape::n_nodes + node];
            };
            const Pack old     = value(task.old);
            states[node]       = value(task.last);
            changes[node]      = states[node] - old;
            const Pack first   = limited != 0 ?
                                   select(limited, value(task.unlimited_first), value(task.first)) :
                                   value(task.first);
            const Pack terms[] = {of_first * (first - old) + of_last * changes[node],
                                  value(task.middle) - old, changes[node], old, states[node]};
            const Pack share   = task.mesh.shares != nullptr ?
                                   packs<Pack>(task.mesh.shares)[batch * Shape::n_nodes + node] :
                                   broadcast<Pack>(task.mesh.weights[node]);
            static_for<5>([&](const auto i) { squares[i] += share * terms[i] * terms[i]; });
          }
        if (task.highest_mode != nullptr)
          {
            squares[5]              = squared_roughness<Shape>(task, changes);
            const LaneSet disturbed = task.is_disturbed ? task.mesh.occupied_lanes[batch] : limited;
            squares[6]              = disturbed != 0 ?
                                        select(disturbed, squared_roughness<Shape>(task, states), Pack{}) :
                                        Pack{};
          }
        const Pack volume =
          packs<Pack>(task.mesh.geometry + batch * task.mesh.geometry_stride)[Shape::dim];
        static_for<n_norms>([&](const auto i) {
          sums[i] += select(task.mesh.occupied_lanes[batch], volume * squares[i], Pack{});
        });
      }
    const auto norm = [&](const int i) { return __builtin_sqrt(sum_of_lanes(sums[i])); };
    return {norm(0), norm(1), norm(2), norm(3), norm(4), norm(5), norm(6)};
  }
} // namespace leeward
