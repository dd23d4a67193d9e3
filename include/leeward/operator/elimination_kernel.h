#pragma once

// Gaussian elimination for a small block, whatever its coefficients. Each row is built in the
// registers and reduced there, and no factor is kept.

#include <leeward/base/thresholds.h>
#include <leeward/block/complex_pack.h>
#include <leeward/block/prefetch_queue.h>
#include <leeward/block/reductions.h>
#include <leeward/operator/batch_rates.h>

namespace leeward
{
  /// The operator in space, for one batch.
  template <typename Pack, int dim, int n>
  struct SpatialBlock
  {
    static constexpr int size = power(n, dim);

    const double                   *half_derivative;
    const BatchRates<Pack, dim, n> &rates;

    /// Null stands for ones.
    const Pack *densities;

    /// Solves in place with `shift` on the diagonal. It does not pivot, since the symmetric part is
    /// positive unless the flow compresses. Returns the lanes whose pivots are harmless.
    template <typename Number>
    __attribute__((noinline)) LaneSet
    solve(const Number shift, Number *__restrict values, PrefetchQueue &ahead) const
    {
      Number         upper[size * (size + 1) / 2];
      Extremes<Pack> pivots = {broadcast<Pack>(__builtin_inf()), {}};
      static_for<size>([&](const auto node) __attribute__((always_inline)) {
        ahead.advance<6 * lanes_of<Pack>>();
        Number row[size] = {};
        build_row<node>(shift, row, values[node]);
        const Pack pivot = reduce_row<node>(row, upper, values);
        pivots           = {smaller(pivots.min, pivot), larger(pivots.max, pivot)};
      });

      LEEWARD_UNROLL
      for (int node = size - 2; node >= 0; --node)
        {
          Number value = values[node];
          LEEWARD_UNROLL
          for (int column = size - 1; column > node; --column)
            if (is_filled(node, column))
              subtract_product(value, upper[row_start(node) + column], values[column]);
          values[node] = value;
        }
      return lanes_below(pivots.max, threshold::harmless_pivot_ratio *
                                       threshold::harmless_pivot_ratio * pivots.min);
    }

  private:
    /// Of the rows above the diagonal, those of the first line keep some zeros.
    static LEEWARD_INLINE bool
    is_filled(const int node, const int column)
    {
      return node >= n || column < n || column % n <= node;
    }

    static LEEWARD_INLINE int
    row_start(const int node)
    {
      return node * size - node * (node + 1) / 2;
    }

    template <int node, typename Number>
    LEEWARD_INLINE void
    build_row(const Number &shift, Number *row, Number &right) const
    {
      Number diagonal = shift;
      real_part(diagonal) += rates.losses[node];
      if (densities != nullptr)
        {
          diagonal = diagonal * densities[node];
          right    = right * densities[node];
        }
      static_for<dim>([&](const auto axis) __attribute__((always_inline)) {
        constexpr int stride     = power(n, axis);
        constexpr int k          = node / stride % n;
        const Pack   *velocities = rates.velocities(axis);
        LEEWARD_UNROLL
        for (int m = 0; m < n; ++m)
          if (const int other = node + (m - k) * stride; m != k)
            real_part(diagonal) += real_part(row[other]) =
              half_derivative[k * n + m] * (velocities[node] + velocities[other]);
      });
      row[node] = diagonal;
    }

    /// Stores the row, divided by its pivot, and returns the square of that.
    template <int node, typename Number>
    static LEEWARD_INLINE Pack
    reduce_row(Number *row, Number *upper, Number *values)
    {
      constexpr int first = node < n ? 0 : node % n;
      Number        right = values[node];
      LEEWARD_UNROLL
      for (int k = first; k < node; ++k)
        {
          const Number factor = row[k];
          subtract_product(right, factor, values[k]);
          LEEWARD_UNROLL
          for (int column = k + 1; column < size; ++column)
            if (is_filled(k, column))
              subtract_product(row[column], factor, upper[row_start(k) + column]);
        }

      const Number inverse = reciprocal(row[node]);
      values[node]         = right * inverse;
      LEEWARD_UNROLL
      for (int column = node + 1; column < size; ++column)
        if (is_filled(node, column))
          upper[row_start(node) + column] = row[column] * inverse;
      return squared_magnitude(row[node]);
    }
  };

  /// Solves for all layers, by one elimination for each mode in time. Returns the harmless lanes.
  template <int layers, typename Pack, int dim, int n>
  LaneSet
  solve_modes_in_time(const SpatialBlock<Pack, dim, n> &block,
                      const TimeModes                  &modes,
                      const Pack                       *rhs,
                      Pack                             *solution,
                      PrefetchQueue                    &ahead)
  {
    constexpr int     size    = power(n, dim);
    constexpr int     n_pairs = layers / 2;
    ComplexPack<Pack> pairs[n_pairs][size];
    Pack              unpaired[size];
    const auto        coordinate = [&](const int k, const int node) -> Pack        &{
      return k == 2 * n_pairs ? unpaired[node] :
                    k % 2 == 0       ? pairs[k / 2][node].real :
                                       pairs[k / 2][node].imaginary;
    };

    Pack line[layers];
    for (int node = 0; node < size; ++node)
      {
        static_for<layers>([&](const auto k) { line[k] = rhs[k * size + node]; });
        multiply_line(modes.forward, line,
                      [&](const int k, const Pack value) { coordinate(k, node) = value; });
      }

    LaneSet harmless = ~0U;
    for (int pair = 0; pair < n_pairs; ++pair)
      harmless &= block.solve(ComplexPack<Pack>{broadcast<Pack>(modes.real[pair]),
                                                broadcast<Pack>(modes.imaginary[pair])},
                              pairs[pair], ahead);
    if constexpr (layers % 2 == 1)
      harmless &= block.solve(broadcast<Pack>(modes.real[n_pairs]), unpaired, ahead);

    for (int node = 0; node < size; ++node)
      {
        static_for<layers>([&](const auto k) { line[k] = coordinate(k, node); });
        multiply_line(modes.backward, line,
                      [&](const int k, const Pack value) { solution[k * size + node] = value; });
      }
    return harmless;
  }
} // namespace leeward
