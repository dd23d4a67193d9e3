#include <leeward/base/point.h>
#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>

namespace leeward
{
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

  Point
  Extent::nearby_origin(const int dim) const
  {
    Point origin = {};
    for (int axis = 0; axis < dim; ++axis)
      if (std::abs(along[axis].lower) > threshold::remote_domain * length(axis))
        origin[axis] = along[axis].lower;
    return origin;
  }
} // namespace leeward
