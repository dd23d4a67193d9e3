#pragma once

#include "scheme/batch/simd.h"

// Sums and extremes over the nodes of a block, lane by lane.
namespace leeward
{
  template <typename Pack>
  struct Extremes
  {
    Pack min;
    Pack max;
  };

  // The reductions go line by line, since one long chain of operations would wait on its latency.

  template <int n, typename Pack>
  LEEWARD_INLINE Extremes<Pack>
                 extremes_of(const Pack *values, const int size)
  {
    Extremes<Pack> all = {values[0], values[0]};
    LEEWARD_UNROLL_LINES
    for (const Pack *line = values; line < values + size; line += n)
      {
        Extremes<Pack> here = {line[0], line[0]};
        LEEWARD_UNROLL
        for (int k = 1; k < n; ++k)
          here = {smaller(here.min, line[k]), larger(here.max, line[k])};
        all = {smaller(all.min, here.min), larger(all.max, here.max)};
      }
    return all;
  }

  /// The sum of term(i) for i below `size`.
  template <int n, typename Term>
  LEEWARD_INLINE auto
  sum_over(const int size, const Term &term)
  {
    decltype(term(0)) sum = {};
    LEEWARD_UNROLL_LINES
    for (int start = 0; start < size; start += n)
      {
        auto line_sum = term(start);
        LEEWARD_UNROLL
        for (int k = 1; k < n; ++k)
          line_sum += term(start + k);
        sum += line_sum;
      }
    return sum;
  }

  /// The column sums of a block, per unit volume: mass over dt, reaction and outflow.
  template <typename Pack>
  struct ColumnSums
  {
    const Pack *values;
    Pack        total;
    Pack        largest;
  };

  template <int n, typename Pack>
  LEEWARD_INLINE ColumnSums<Pack>
                 with_totals(const Pack *sums, const int size)
  {
    return {sums, sum_over<n>(size, [&](const int i) { return sums[i]; }),
            extremes_of<n>(sums, size).max};
  }
} // namespace leeward
