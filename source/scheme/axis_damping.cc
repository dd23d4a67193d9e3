#include "mesh/cell_metric.h"
#include "scheme/axis_damping.h"

namespace leeward
{
  namespace
  {
    /// The weights of a cell's values in the radial slope at a node, scaled to a largest one of 1.
    std::vector<double>
    radial_slope(const Element &element, const CellMetric &metric, const int node)
    {
      const LineRule     &rule = element.rule;
      std::vector<double> weights(element.n_nodes);
      for (int axis = 0; axis < element.dim; ++axis)
        for (int m = 0, k = element.index_along(axis, node); m < rule.size; ++m)
          weights[node + (m - k) * power(rule.size, axis)] +=
            metric.gradient(axis, node)[1] * rule.derivative[k * rule.size + m];
      const double largest = largest_magnitude(weights.data(), weights.size());
      for (double &weight : weights)
        weight /= largest;
      return weights;
    }
  } // namespace

  std::vector<double>
  axis_damping(const Flow &flow, const int time_node, const int cell)
  {
    const Mesh             &mesh  = flow.mesh;
    const std::vector<int> &cells = mesh.thickness.cells_on_axis;
    if (!std::binary_search(cells.begin(), cells.end(), cell))
      return {};

    const Element &element = mesh.element;
    const int      n       = element.n_nodes;
    // About the flow through the cell. A thirtieth of it gives the same errors.
    double rate = 0;
    for (int axis = 0; axis < element.dim; ++axis)
      for (int node = 0; node < n; ++node)
        rate += element.weights[node] * std::abs(flow.contravariant(time_node, cell, axis, node));

    CellMetric metric(mesh.geometry, element);
    metric.move_to(cell);
    std::vector<double> matrix(std::size_t(n) * n);
    for (int node = 0; node < n; ++node)
      if (mesh.thickness.is_on_axis(cell, node))
        {
          const std::vector<double> slope = radial_slope(element, metric, node);
          for (int i = 0; i < n * n; ++i)
            matrix[i] += rate * slope[i / n] * slope[i % n];
        }
    return matrix;
  }

  void
  add_axis_damping(const std::vector<double> &matrix,
                   const double              *values,
                   double                    *rows,
                   const double               factor)
  {
    const auto n = static_cast<std::size_t>(std::lround(std::sqrt(matrix.size())));
    for (std::size_t i = 0; i < matrix.size(); ++i)
      rows[i / n] += factor * matrix[i] * (values[i % n] - values[0]);
  }
} // namespace leeward
