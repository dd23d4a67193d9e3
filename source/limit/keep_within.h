#pragma once

#include "limit/bounds.h"
#include "limit/cell_limiters.h"

namespace leeward
{
  inline bool
  any_outside(const Range &bounds, const std::size_t size, const double *values)
  {
    return std::any_of(values, values + size, [&](const double value) {
      return value < bounds.lower || value > bounds.upper;
    });
  }

  /// The sweep limiter for one set of values outside the kernels, where sum(weights * values) is
  /// `balance`. See clip_and_balance().
  inline void
  keep_within(const Range  &bounds,
              const int     size,
              const double *weights,
              const double  balance,
              const double  imbalance,
              double       *values)
  {
    if (any_outside(bounds, size, values))
      clip_and_balance<1>(
        bound_tables(bounds), 1,
        CellBalance<double>{size, with_totals<1>(weights, size), balance, imbalance}, values);
  }
} // namespace leeward
