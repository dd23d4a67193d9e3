#pragma once

#include "base/point.h"

#include <optional>
#include <vector>

namespace leeward
{
  /// A polynomial map of the unit cell into space, and the way back.
  class CellMap
  {
  public:
    static constexpr int highest_degree = 10;

    CellMap(int dim, int degree);

    /// The images of the Gauss-Lobatto points, with x running fastest. They keep the most digits
    /// if they count from a point of the cell.
    std::vector<Point> points;

    /// The weight of each of those points at a place on the unit cell.
    void
    shape_values(const Point &unit, double *values) const;

    Point
    image(const Point &unit) const;

    /// The image with all three coordinates, as for a face. `weights` has room for shape_values().
    Point
    image_in_space(const Point &unit, double *weights) const;

    /// By Newton's method from `unit`. There is none if `target` lies far outside the cell.
    std::optional<Point>
    preimage(const Point &target, Point unit) const;

    /// The place whose image is nearest `target`, on the line or plane through `unit` that has
    /// these directions.
    Point
    nearest_along(const std::vector<Point> &directions, const Point &target, Point unit) const;

  private:
    using Line = std::array<double, highest_degree + 1>;

    /// Along one axis, at `x`: the Lagrange polynomials and their slopes. Returns their number.
    int
    polynomials(int axis, double x, Line &values, Line &slopes) const;

    /// The derivative along each axis, and then the image.
    std::array<Point, 4>
    tangents_and_image(const Point &unit) const;

    int                 dim;
    std::vector<double> nodes;
    std::vector<double> inverse_denominators;
  };
} // namespace leeward
