#pragma once

#include "mesh/geometry.h"
#include "mesh/metric_terms.h"

#include <utility>

namespace leeward
{
  /// Lengths and directions at the nodes of one cell after another.
  class CellMetric
  {
  public:
    CellMetric(const Geometry &geometry, const Element &element)
      : geometry(geometry)
      , element(element)
      , tangents(element.dim * element.dim * element.n_nodes)
      , terms(tangents.size())
      , jacobians(element.n_nodes)
    {
    }

    void
    move_to(const int cell)
    {
      if (std::exchange(has_cell, true) && geometry.is_uniform())
        return;
      geometry.tangents(cell, tangents.data());
      compute_metric_terms(element, tangents.data(), terms.data());
      for (int node = 0; node < element.n_nodes; ++node)
        jacobians[node] = jacobian(element.dim, tangents.data(), element.n_nodes, node);
    }

    /// The gradient of a coordinate of the unit cell.
    Point
    gradient(const int axis, const int node) const
    {
      Point vector = {};
      for (int component = 0; component < element.dim; ++component)
        vector[component] =
          terms[(axis * element.dim + component) * element.n_nodes + node] / jacobians[node];
      return vector;
    }

    /// The weights of the quadratures in the cell and on a face.
    double
    volume(const int node) const
    {
      return element.weights[node] * jacobians[node];
    }

    double
    area(const int face, const int k) const
    {
      const int node = element.face_node(face, k);
      return element.face_weights[k] * jacobians[node] * distance(gradient(face / 2, node), {});
    }

  private:
    const Geometry     &geometry;
    const Element      &element;
    bool                has_cell = false;
    std::vector<double> tangents;
    std::vector<double> terms;
    std::vector<double> jacobians;
  };

  inline double
  dot(const Point &a, const Point &b)
  {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }
} // namespace leeward
