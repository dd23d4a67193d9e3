#include <leeward/element/tensor_index.h>
#include <leeward/expression/formula_rewriting.h>
#include <leeward/problem/sections.h>

#include <cmath>

// A steady state is unique if every streamline, followed upstream, leaves the box or meets some
// reaction. The discrete system cannot tell: numerical diffusion makes it regular even when not.
namespace leeward
{
  namespace
  {
    /// Coordinates by axis, for many points.
    using Points = std::array<std::vector<double>, 3>;

    class UpstreamTracer
    {
    public:
      UpstreamTracer(const ScalarEquation &equation, const Grid &grid)
        : equation(equation)
        , grid(grid)
      {
        const int per_axis = grid.dim == 3 ? 6 : 15;
        for (int seed = 0; seed < power(per_axis, grid.dim); ++seed)
          for (int axis = 0; axis < grid.dim; ++axis) // off centre, to miss lines of symmetry
            points[axis].push_back(grid.edges_from_origin[axis].front() +
                                   grid.length(axis) *
                                     (index_along(per_axis, axis, seed) + 0.43 + 0.06 * axis) /
                                     per_axis);
      }

      /// A point at which nothing flows and nothing reacts.
      std::optional<Point>
      find_still_point() const
      {
        const Points              step     = upstream_step(points);
        const std::vector<double> reaction = values_at(equation.reaction, points);
        for (std::size_t i = 0; i < reaction.size(); ++i)
          if (reaction[i] == 0 && dot(step, step, i) == 0)
            return point(i);
        return std::nullopt;
      }

      /// A point of a streamline that neither ends nor meets reaction within 50 box lengths.
      std::optional<Point>
      find_endless_streamline()
      {
        for (int count = 0; count < 50 / step_length && !points[0].empty(); ++count)
          advance();
        return points[0].empty() ? std::nullopt : std::optional(point(0));
      }

    private:
      // In lengths of the box.
      static constexpr double step_length       = 0.005;
      static constexpr double difference_length = 1e-6;

      /// The cosine of a turn within one step, beyond which the streamline has met a source.
      static constexpr double sharpest_turn = 0.9;

      std::vector<double>
      values_at(const Expression &expression, const Points &at) const
      {
        return relative_to(grid.origin, expression.formula)
          ->evaluate({at[0].data(), at[1].data(), at[2].data()}, at[0].size(), 0);
      }

      Point
      point(const std::size_t i) const
      {
        Point result = grid.origin;
        for (int axis = 0; axis < grid.dim; ++axis)
          result[axis] += points[axis][i];
        return result;
      }

      double
      dot(const Points &a, const Points &b, const std::size_t i) const
      {
        double sum = 0;
        for (int axis = 0; axis < grid.dim; ++axis)
          sum += a[axis][i] * b[axis][i] / std::pow(grid.length(axis), 2);
        return sum;
      }

      std::vector<double>
      velocity(const int axis, Points at) const
      {
        if (!equation.stream_function)
          return values_at(equation.velocity[axis], at);
        const double              h    = difference_length * grid.length(1 - axis);
        const std::vector<double> here = values_at(*equation.stream_function, at);
        for (double &x : at[1 - axis])
          x += h;
        std::vector<double> slope = values_at(*equation.stream_function, at);
        for (std::size_t i = 0; i < slope.size(); ++i)
          slope[i] = (slope[i] - here[i]) / (axis == 0 ? h : -h);
        return slope;
      }

      Points
      upstream_step(const Points &at) const
      {
        Points step;
        for (int axis = 0; axis < grid.dim; ++axis)
          step[axis] = velocity(axis, at);
        for (std::size_t i = 0; i < at[0].size(); ++i)
          if (const double speed = std::sqrt(dot(step, step, i)); speed > 0)
            for (int axis = 0; axis < grid.dim; ++axis)
              step[axis][i] *= -step_length / speed;
        return step;
      }

      /// One midpoint step. Drops the points that leave, react, or reach a source of the flow.
      void
      advance()
      {
        const Points first  = upstream_step(points);
        Points       middle = points;
        for (int axis = 0; axis < grid.dim; ++axis)
          for (std::size_t i = 0; i < points[0].size(); ++i)
            middle[axis][i] += first[axis][i] / 2;
        const Points              step     = upstream_step(middle);
        const std::vector<double> reaction = values_at(equation.reaction, points);

        Points remaining;
        for (std::size_t i = 0; i < reaction.size(); ++i)
          {
            bool goes_on =
              reaction[i] == 0 && dot(first, step, i) > sharpest_turn * step_length * step_length;
            Point next = {};
            for (int axis = 0; axis < grid.dim; ++axis)
              {
                next[axis]         = points[axis][i] + step[axis][i];
                const double wraps = std::floor(
                  (next[axis] - grid.edges_from_origin[axis].front()) / grid.length(axis));
                next[axis] -= wraps * grid.length(axis);
                goes_on = goes_on && (wraps == 0 || grid.periodic[axis]);
              }
            for (int axis = 0; axis < grid.dim && goes_on; ++axis)
              remaining[axis].push_back(next[axis]);
          }
        points = remaining;
      }

      const ScalarEquation &equation;
      const Grid           &grid;
      Points                points;
    };

    std::optional<std::string>
    reason_for_many_solutions(const ScalarEquation &equation, const Grid &grid)
    {
      if (equation.has_constant_coefficients())
        {
          bool flows = false;
          for (int axis = 0; axis < grid.dim; ++axis)
            {
              if (!equation.reaction.is_zero() ||
                  (!equation.velocity[axis].is_zero() && !grid.periodic[axis]))
                return std::nullopt;
              flows = flows || !equation.velocity[axis].is_zero();
            }
          return flows ? "the flow runs along periodic axes only, and there is no reaction" :
                         "there is no flow and no reaction";
        }

      UpstreamTracer tracer(equation, grid);
      if (const std::optional<Point> point = tracer.find_still_point())
        return "there is no flow and no reaction at " + describe(*point, grid.dim);
      if (const std::optional<Point> point = tracer.find_endless_streamline())
        return "there are closed streamlines without reaction, as through " +
               describe(*point, grid.dim);
      return std::nullopt;
    }
  } // namespace

  void
  check_steady_state(const Problem &problem)
  {
    for (const ScalarEquation &equation : problem.equations)
      if (const std::optional<std::string> reason =
            reason_for_many_solutions(equation, problem.grid))
        throw problem.parameters.error("Time/Mode",
                                       "the problem has no unique steady state: " + *reason +
                                         "; add a reaction, or use transient mode");
  }
} // namespace leeward
