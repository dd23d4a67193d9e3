#pragma once

#include "element/tensor_index.h"

#include <cstdint>

namespace leeward
{
  /// The order in which the nodes of a small block are eliminated, and the entries that this fills.
  /// A node couples only to the nodes on its lines, so the order decides how long the zeros last.
  /// The minimum degree order saves a fifth of the work on 4 x 4 nodes.
  template <int dim, int n>
  struct EliminationPlan
  {
    static constexpr int size = power(n, dim);
    static_assert(size <= 32);

    /// The node of each step, and the step of each node.
    int node_at[size] = {};
    int step_of[size] = {};

    constexpr EliminationPlan()
    {
      std::uint32_t coupled[size] = {};
      for (int node = 0; node < size; ++node)
        for (int axis = 0, stride = 1; axis < dim; ++axis, stride *= n)
          for (int m = 0, k = node / stride % n; m < n; ++m)
            coupled[node] |= 1U << (node + (m - k) * stride);

      std::uint32_t done = 0;
      for (int step = 0; step < size; ++step)
        {
          const auto degree = [&](const int node) {
            return __builtin_popcount(coupled[node] & ~done);
          };
          int best = -1;
          for (int node = 0; node < size; ++node)
            if (has_pivot(node, done) && (best < 0 || degree(node) < degree(best)))
              best = node;

          node_at[step] = best;
          step_of[best] = step;
          done |= 1U << best;
          touched[step] = coupled[best] & ~done;
          for (int node = 0; node < size; ++node)
            if (has(touched[step], node))
              coupled[node] |= touched[step];
        }
    }

    /// Whether the row and the column of a step have an entry for a later step.
    __attribute__((always_inline)) constexpr bool
    is_filled(const int step, const int later) const
    {
      return has(touched[step], node_at[later]);
    }

  private:
    __attribute__((always_inline)) static constexpr bool
    has(const std::uint32_t nodes, const int node)
    {
      return (nodes >> node & 1) != 0;
    }

    /// The flow gives a diagonal entry only to the ends of a line. An inner node gets one from the
    /// elimination of its neighbour, and before that has only 1 / dt, which may be zero.
    static constexpr bool
    has_pivot(const int node, const std::uint32_t done)
    {
      for (int axis = 0, stride = 1; axis < dim; ++axis, stride *= n)
        if (const int k = node / stride % n;
            k % (n - 1) != 0 && !has(done, node - stride) && !has(done, node + stride))
          return false;
      return !has(done, node);
    }

    /// For each step, the later nodes that it couples to.
    std::uint32_t touched[size] = {};
  };
} // namespace leeward
