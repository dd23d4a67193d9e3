#include "base/point.h"
#include "base/text.h"

namespace leeward
{
  namespace
  {
    /// A domain this many of its lengths from the origin is worked on relative to its corner.
    constexpr double remote_domain = 4;
  } // namespace

  std::string
  describe(const Point &point, const int dim)
  {
    constexpr int            digits_for_map_coordinates = 9;
    std::vector<std::string> coordinates(dim);
    for (int axis = 0; axis < dim; ++axis)
      coordinates[axis] =
        std::string(1, "xyz"[axis]) + " = " + rounded(point[axis], digits_for_map_coordinates);
    return join(coordinates, ", ");
  }

  double
  distance(const Point &a, const Point &b)
  {
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  }

  std::string
  describe(const Extent &extent, const int dim)
  {
    std::vector<std::string> ranges(dim);
    for (int axis = 0; axis < dim; ++axis)
      ranges[axis] =
        "[" + rounded(extent.along[axis].lower) + ", " + rounded(extent.along[axis].upper) + "]";
    return join(ranges, " x ");
  }

  Point
  Extent::nearby_origin(const int dim) const
  {
    Point origin = {};
    for (int axis = 0; axis < dim; ++axis)
      if (std::abs(along[axis].lower) > remote_domain * length(axis))
        origin[axis] = along[axis].lower;
    return origin;
  }
} // namespace leeward
