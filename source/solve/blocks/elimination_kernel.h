#pragma once

// Gaussian elimination for a small block, whatever its coefficients. Each row is built in the
// registers and reduced there, and no factor is kept.

#include "scheme/batch/complex_pack.h"
#include "scheme/batch/prefetch_queue.h"
#include "scheme/batch/reductions.h"
#include "solve/blocks/batch_rates.h"
#include "solve/blocks/elimination_plan.h"

namespace leeward
{
  /// Elimination without pivoting errs by about the ratio of its largest pivot to its smallest, in
  /// units of round-off. Beyond this, the result is only a first guess.
  constexpr double harmless_pivot_ratio = 100;

  /// The operator in space of StepSystem, for one batch. The row of a node is multiplied by the
  /// node's density.
  template <typename Pack, int dim, int n>
  struct SpatialBlock
  {
    static constexpr int size = power(n, dim);

    const double                   *half_derivative;
    const BatchRates<Pack, dim, n> &rates;

    /// Of the nodes. Null stands for ones.
    const Pack *densities;

    /// So many right-hand sides follow each other, and share the elimination.
    int count;

    /// Solves in place with `shift` on the diagonal. It does not pivot, since the symmetric part is
    /// positive unless the flow compresses. Returns the lanes whose pivots are harmless.
    template <typename Number>
    __attribute__((noinline)) LaneSet
    solve(const Number shift, Number *__restrict values, PrefetchQueue &ahead) const
    {
      Number         upper[size * (size + 1) / 2];
      Extremes<Pack> pivots = {broadcast<Pack>(__builtin_inf()), {}};
      static_for<size>([&](const auto step) __attribute__((always_inline)) {
        ahead.advance<8 * lanes_of<Pack>>();
        Number row[size] = {};
        build_row<step>(shift, row);
        const Pack pivot = reduce_row<step>(row, upper, values);
        pivots           = {smaller(pivots.min, pivot), larger(pivots.max, pivot)};
      });

      for (int k = 0; k < count; ++k)
        substitute_back(upper, values + k * size);
      return lanes_below(pivots.max, harmless_pivot_ratio * harmless_pivot_ratio * pivots.min);
    }

  private:
    /// Rows and columns are numbered by the steps of this plan, and values by their nodes.
    static constexpr EliminationPlan<dim, n> plan = {};

    static LEEWARD_INLINE int
    row_start(const int step)
    {
      return step * size - step * (step + 1) / 2;
    }

    template <int step, typename Number>
    LEEWARD_INLINE void
    build_row(const Number &shift, Number *row) const
    {
      constexpr int node     = plan.node_at[step];
      Number        diagonal = shift;
      real_part(diagonal) += rates.losses[node];
      if (densities != nullptr)
        diagonal = diagonal * densities[node];
      static_for<dim>([&](const auto axis) __attribute__((always_inline)) {
        constexpr int stride     = power(n, axis);
        constexpr int k          = node / stride % n;
        const Pack   *velocities = rates.velocities(axis);
        LEEWARD_UNROLL
        for (int m = 0; m < n; ++m)
          if (const int other = node + (m - k) * stride; m != k)
            real_part(diagonal) += real_part(row[plan.step_of[other]]) =
              half_derivative[k * n + m] * (velocities[node] + velocities[other]);
      });
      row[step] = diagonal;
    }

    /// Eliminates a row, and stores it divided by its pivot. Returns the square of the pivot.
    template <int step, typename Number>
    LEEWARD_INLINE Pack
    reduce_row(Number *row, Number *upper, Number *values) const
    {
      constexpr int node = plan.node_at[step];

      // As many columns at a time as the registers hold.
      constexpr int width = rows_in_registers<Pack> * sizeof(Pack) / sizeof(Number);
      LEEWARD_UNROLL
      for (int start = 0; start < size; start += width)
        {
          LEEWARD_UNROLL
          for (int k = 0; k < step; ++k)
            {
              LEEWARD_UNROLL
              for (int column = start; column < start + width; ++column)
                if (column < size && plan.is_filled(k, step) && plan.is_filled(k, column))
                  subtract_product(row[column], row[k], upper[row_start(k) + column]);
            }
        }

      const Number inverse = reciprocal(row[step]);
      for (Number *side = values; side < values + count * size; side += size)
        {
          Number right = densities != nullptr ? side[node] * densities[node] : side[node];
          LEEWARD_UNROLL
          for (int k = 0; k < step; ++k)
            if (plan.is_filled(k, step))
              subtract_product(right, row[k], side[plan.node_at[k]]);
          side[node] = right * inverse;
        }
      LEEWARD_UNROLL
      for (int column = step + 1; column < size; ++column)
        if (plan.is_filled(step, column))
          upper[row_start(step) + column] = row[column] * inverse;
      return squared_magnitude(row[step]);
    }

    template <typename Number>
    static LEEWARD_INLINE void
    substitute_back(const Number *__restrict upper, Number *__restrict values)
    {
      LEEWARD_UNROLL
      for (int step = size - 2; step >= 0; --step)
        {
          Number value = values[plan.node_at[step]];
          LEEWARD_UNROLL
          for (int column = size - 1; column > step; --column)
            if (plan.is_filled(step, column))
              subtract_product(value, upper[row_start(step) + column],
                               values[plan.node_at[column]]);
          values[plan.node_at[step]] = value;
        }
    }
  };

  /// Solves for all time nodes, by one elimination for each mode in time. Returns the harmless
  /// lanes.
  template <int n_time_nodes, typename Pack, int dim, int n>
  LaneSet
  solve_modes_in_time(const SpatialBlock<Pack, dim, n> &block,
                      const TimeModes                  &modes,
                      const Pack                       *rhs,
                      Pack                             *solution,
                      PrefetchQueue                    &ahead)
  {
    constexpr int     size    = power(n, dim);
    constexpr int     n_pairs = n_time_nodes / 2;
    ComplexPack<Pack> pairs[n_pairs][most_joint_sweeps * size];
    Pack              unpaired[most_joint_sweeps * size];
    const auto        coordinate = [&](const int k, const int node) -> Pack        &{
      return k == 2 * n_pairs ? unpaired[node] :
                    k % 2 == 0       ? pairs[k / 2][node].real :
                                       pairs[k / 2][node].imaginary;
    };

    const auto index = [](const int time_node, const int node) {
      return (node / size * n_time_nodes + time_node) * size + node % size;
    };

    Pack line[n_time_nodes];
    for (int node = 0; node < block.count * size; ++node)
      {
        static_for<n_time_nodes>([&](const auto k) { line[k] = rhs[index(k, node)]; });
        multiply_line(modes.forward, line,
                      [&](const int k, const Pack value) { coordinate(k, node) = value; });
      }

    LaneSet harmless = ~0U;
    for (int pair = 0; pair < n_pairs; ++pair)
      harmless &= block.solve(ComplexPack<Pack>{broadcast<Pack>(modes.real[pair]),
                                                broadcast<Pack>(modes.imaginary[pair])},
                              pairs[pair], ahead);
    if constexpr (n_time_nodes % 2 == 1)
      harmless &= block.solve(broadcast<Pack>(modes.real[n_pairs]), unpaired, ahead);

    for (int node = 0; node < block.count * size; ++node)
      {
        static_for<n_time_nodes>([&](const auto k) { line[k] = coordinate(k, node); });
        multiply_line(modes.backward, line,
                      [&](const int k, const Pack value) { solution[index(k, node)] = value; });
      }
    return harmless;
  }
} // namespace leeward
