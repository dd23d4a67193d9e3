#pragma once

#include "scheme/batch/tensor_kernels.h"

namespace leeward
{
  /// Applies the blocks of a batch with variable coefficients, in the precision of its packs. It
  /// only refers to the coefficients, which are those of BatchRates and VariableFlow.
  template <typename Shape>
  struct BlockOperator
  {
    using Pack = typename Shape::Pack;

    int n_time_nodes;

    /// The time nodes that have coefficients of their own: all, or only the first.
    int n_distinct;

    double        inverse_dt;
    const double *time_derivative;
    const ScalarOf<Pack> (*half_derivative)[max_line * max_line];

    /// Null stands for ones.
    const Pack *inverse_densities;

    /// By axis and node, and by node.
    const Pack *velocities[max_time_nodes] = {};
    const Pack *losses[max_time_nodes]     = {};

    LEEWARD_INLINE int
    size() const
    {
      return Shape::n_time_nodes(*this) * Shape::n_nodes;
    }

    /// rhs - block * solution, by sum factorisation.
    __attribute__((noinline)) void
    compute_residual(const Pack *rhs, const Pack *solution, Pack *__restrict residual) const
    {
      const Pack mass = broadcast<Pack>(n_time_nodes == 1 ? inverse_dt : 0);
      for (int time_node = 0, first = 0; first < size(); ++time_node, first += Shape::n_nodes)
        {
          const int   stored    = n_distinct > 1 ? time_node : 0;
          const Pack *values    = solution + first;
          Pack       *rows      = residual + first;
          const auto  pointwise = [&, loss = losses[stored]](const int node) {
            return rhs[first + node] - (loss[node] + mass) * values[node];
          };
          if (inverse_densities == nullptr)
            {
              LEEWARD_UNROLL_LINES
              for (int node = 0; node < Shape::n_nodes; ++node)
                rows[node] = pointwise(node);
            }
          else
            set_to_zero<Shape::n>(rows, Shape::n_nodes);
          static_for<Shape::dim>([&](const auto axis) {
            subtract_fluxes<Shape::n, power(Shape::n, axis)>(
              half_derivative[stored], Shape::n_nodes, velocities[stored] + axis * Shape::n_nodes,
              values, rows);
          });
          for (int node = 0; node < Shape::n_nodes && inverse_densities != nullptr; ++node)
            rows[node] = rows[node] * inverse_densities[node] + pointwise(node);
        }
      if constexpr (Shape::has_time_axis)
        if (n_time_nodes > 1)
          static_switch<2, max_time_nodes>(n_time_nodes, [&](const auto n) {
            subtract_along_axis<n, Shape::n_nodes>(time_derivative, size(),
                                                   broadcast<Pack>(inverse_dt), solution, residual);
          });
    }
  };
} // namespace leeward
