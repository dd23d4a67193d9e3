#include "base/thresholds.h"
#include "element/cell_map.h"
#include "element/element.h"

#include <Eigen/LU>

#include <cassert>

namespace leeward
{
  namespace
  {
    /// On the unit cell. Newton's method squares its error, so a step this short leaves round-off.
    constexpr double last_newton_step = 1e-7;

    using Vector = Eigen::Map<const Eigen::Vector3d>;

    constexpr int most_newton_steps = 16;

    /// An iterate stays within one cell of the unit cell, where the map is still tame.
    constexpr double lowest_iterate  = -1;
    constexpr double highest_iterate = 2;

    /// Returns how far `unit` has moved.
    double
    move(Point &unit, const Eigen::Vector3d &step)
    {
      double distance = 0;
      for (int axis = 0; axis < 3; ++axis)
        {
          const double next = std::clamp(unit[axis] + step[axis], lowest_iterate, highest_iterate);
          distance          = std::max(distance, std::abs(next - unit[axis]));
          unit[axis]        = next;
        }
      return distance;
    }
  } // namespace

  CellMap::CellMap(const int dim, const int degree)
    : points(power(degree + 1, dim))
    , dim(dim)
    , nodes(Lobatto(degree).nodes)
    , inverse_denominators(nodes.size(), 1.)
  {
    assert(degree >= 1 && degree <= highest_degree);
    for (int k = 0; k <= degree; ++k)
      for (int m = 0; m <= degree; ++m)
        inverse_denominators[k] /= m == k ? 1 : nodes[k] - nodes[m];
  }

  int
  CellMap::polynomials(const int axis, const double x, Line &values, Line &slopes) const
  {
    const int n = axis < dim ? static_cast<int>(nodes.size()) : 1;
    for (int k = 0; k < n; ++k)
      {
        double value = axis < dim ? inverse_denominators[k] : 1;
        double slope = 0;
        for (int m = 0; m < n; ++m)
          if (m != k)
            {
              slope = slope * (x - nodes[m]) + value;
              value *= x - nodes[m];
            }
        values[k] = value;
        slopes[k] = slope;
      }
    return n;
  }

  void
  CellMap::shape_values(const Point &unit, double *values) const
  {
    std::array<Line, 3> along;
    Line                unused;
    std::array<int, 3>  n = {};
    for (int axis = 0; axis < 3; ++axis)
      n[axis] = polynomials(axis, unit[axis], along[axis], unused);
    for (int k = 0; k < n[2]; ++k)
      for (int j = 0; j < n[1]; ++j)
        for (int i = 0; i < n[0]; ++i)
          *values++ = along[0][i] * along[1][j] * along[2][k];
  }

  Point
  CellMap::image_in_space(const Point &unit, double *weights) const
  {
    shape_values(unit, weights);
    Point place = points[0];
    for (std::size_t i = 1; i < points.size(); ++i)
      for (std::size_t axis = 0; axis < place.size(); ++axis)
        place[axis] += weights[i] * (points[i][axis] - points[0][axis]);
    return place;
  }

  std::array<Point, 4>
  CellMap::tangents_and_image(const Point &unit) const
  {
    std::array<Line, 3> values;
    std::array<Line, 3> slopes;
    std::array<int, 3>  n = {};
    for (int axis = 0; axis < 3; ++axis)
      n[axis] = polynomials(axis, unit[axis], values[axis], slopes[axis]);

    std::array<Point, 4> result = {};
    const Point         *point  = points.data();
    for (int k = 0; k < n[2]; ++k)
      for (int j = 0; j < n[1]; ++j, point += n[0])
        for (int component = 0; component < dim; ++component)
          {
            double value = 0;
            double slope = 0;
            for (int i = 0; i < n[0]; ++i)
              {
                value += values[0][i] * point[i][component];
                slope += slopes[0][i] * point[i][component];
              }
            result[0][component] += slope * values[1][j] * values[2][k];
            result[1][component] += value * slopes[1][j] * values[2][k];
            result[2][component] += value * values[1][j] * slopes[2][k];
            result[3][component] += value * values[1][j] * values[2][k];
          }
    return result;
  }

  Point
  CellMap::image(const Point &unit) const
  {
    return tangents_and_image(unit)[3];
  }

  std::optional<Point>
  CellMap::preimage(const Point &target, Point unit) const
  {
    for (int iteration = 0; iteration < most_newton_steps; ++iteration)
      {
        const std::array<Point, 4> at = tangents_and_image(unit);
        Eigen::Matrix3d            jacobian(at[0].data());
        Eigen::Vector3d            miss = Vector(target.data()) - Vector(at[3].data());
        miss.tail(3 - dim).setZero();
        // A miss within round-off ends the search at the apex of a pyramid, where the Jacobian is
        // singular.
        if ((miss.array().abs() <= threshold::rounded_node * jacobian.array().abs().rowwise().sum())
              .all())
          return unit;

        jacobian.diagonal().tail(3 - dim).setOnes();
        const Eigen::Vector3d step = jacobian.inverse() * miss;
        if (!step.allFinite())
          break;
        if (move(unit, step) < last_newton_step)
          return step.norm() < 2 * last_newton_step ? std::optional(unit) : std::nullopt;
      }
    return std::nullopt;
  }

  Point
  CellMap::nearest_along(const std::vector<Point> &directions,
                         const Point              &target,
                         Point                     unit) const
  {
    assert(directions.size() <= 2);
    Eigen::Matrix<double, 3, 2> basis = Eigen::Matrix<double, 3, 2>::Zero();
    const int                   count = static_cast<int>(directions.size());
    for (int i = 0; i < count; ++i)
      basis.col(i) = Vector(directions[i].data());
    for (int iteration = 0; iteration < most_newton_steps && count > 0; ++iteration)
      {
        const std::array<Point, 4>        at       = tangents_and_image(unit);
        const Eigen::Matrix<double, 3, 2> tangents = Eigen::Matrix3d(at[0].data()) * basis;
        Eigen::Matrix2d                   normal   = tangents.transpose() * tangents;
        normal.diagonal().tail(2 - count).setOnes();
        const Eigen::Vector3d step =
          basis * (normal.inverse() *
                   (tangents.transpose() * (Vector(target.data()) - Vector(at[3].data()))));
        if (!step.allFinite() || move(unit, step) < last_newton_step)
          break;
      }
    return unit;
  }
} // namespace leeward
