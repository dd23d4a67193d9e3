#pragma once

#include "base/point.h"

#include <cstdint>

namespace leeward
{
  /// Point `index` of a sequence that fills the unit cell evenly, and lines up with no plane. Its
  /// steps are the powers of the root of x^(dim + 1) = x + 1, which is the golden ratio in 1D.
  inline Point
  scattered_point(const int dim, const std::uint64_t index)
  {
    constexpr std::array<double, 3> roots = {1.6180339887498949, 1.3247179572447460,
                                             1.2207440846057595};
    Point                           point = {};
    double                          step  = 1;
    for (int axis = 0; axis < dim; ++axis)
      {
        step /= roots[dim - 1];
        const double place = 0.5 + step * static_cast<double>(index);
        point[axis]        = place - std::floor(place);
      }
    return point;
  }
} // namespace leeward
