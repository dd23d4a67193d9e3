#pragma once

#include <leeward/base/range.h>

#include <array>
#include <string>

namespace leeward
{
  /// Coordinates beyond the dimension are zero.
  using Point = std::array<double, 3>;

  /// "x = 0.5, y = 1", for messages.
  std::string
  describe(const Point &point, int dim);

  double
  distance(const Point &a, const Point &b);

  /// A bounding box, empty by default.
  struct Extent
  {
    std::array<Range, 3> along;

    void
    include(const Point &point)
    {
      for (std::size_t axis = 0; axis < along.size(); ++axis)
        along[axis].include(point[axis]);
    }

    double
    length(const int axis) const
    {
      return along[axis].upper - along[axis].lower;
    }

    /// Where the solver counts from: zero or, on an axis that lies far from it, the lower end.
    Point
    nearby_origin(int dim) const;
  };

  /// "[0, 1] x [0, 2]".
  std::string
  describe(const Extent &extent, int dim);
} // namespace leeward
