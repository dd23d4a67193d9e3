#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace leeward
{
  constexpr double infinity = std::numeric_limits<double>::infinity();

  inline double
  largest_magnitude(const double *values, const std::size_t count)
  {
    double largest = 0;
    for (std::size_t i = 0; i < count; ++i)
      largest = std::max(largest, std::abs(values[i]));
    return largest;
  }

  /// A closed interval, empty by default.
  struct Range
  {
    double lower = infinity;
    double upper = -infinity;

    void
    include(const double value)
    {
      lower = std::min(lower, value);
      upper = std::max(upper, value);
    }

    void
    include(const Range &other)
    {
      lower = std::min(lower, other.lower);
      upper = std::max(upper, other.upper);
    }

    /// Whether `other` lies inside, give or take `slack` times magnitude().
    bool
    holds(const Range &other, const double slack) const
    {
      const double margin = slack * magnitude();
      return other.lower >= lower - margin && other.upper <= upper + margin;
    }

    /// The largest absolute value of a finite end, or zero.
    double
    magnitude() const
    {
      return std::max(std::isfinite(lower) ? std::abs(lower) : 0.,
                      std::isfinite(upper) ? std::abs(upper) : 0.);
    }
  };

  /// How far `values` reach beyond `bounds`, or zero.
  inline double
  excess_over(const Range &bounds, const Range &values)
  {
    return std::max({0., bounds.lower - values.lower, values.upper - bounds.upper});
  }

  constexpr Range unbounded = {-infinity, infinity};
} // namespace leeward
