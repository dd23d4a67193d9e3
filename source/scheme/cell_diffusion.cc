#include <leeward/scheme/cell_diffusion.h>

namespace leeward
{
  namespace
  {
    void
    add_derivative(
      const Element &element, const int axis, const int node, const double factor, Stencil &stencil)
    {
      const int n = element.rule.size;
      const int k = element.index_along(axis, node);
      for (int m = 0; m < n && factor != 0; ++m)
        stencil.emplace_back(node + (m - k) * power(n, axis),
                             factor * element.rule.derivative[k * n + m]);
    }
  } // namespace

  Stencil
  drop_stencil(const Element &element, const int face, const int k, const Point &depths)
  {
    Stencil stencil;
    stencil.reserve(element.dim * element.rule.size + 1);
    for (int axis = 0; axis < element.dim; ++axis)
      add_derivative(element, axis, element.face_node(face, k), depths[axis], stencil);
    return stencil;
  }

  Point
  CellDiffusion::depths(const int face, const int k) const
  {
    Point result = {};
    for (int axis = 0; axis < element.dim; ++axis)
      if (const double *along = diffusion.depths(time_node, cell, face, axis))
        result[axis] = along[k];
    return result;
  }

  Stencil
  CellDiffusion::robin_value(const int face, const int k) const
  {
    Stencil stencil = drop(face, k);
    for (auto &[node, weight] : stencil)
      weight = -weight;
    stencil.emplace_back(element.face_node(face, k), 1.);
    return stencil;
  }

  std::vector<double>
  CellDiffusion::block() const
  {
    std::vector<double> matrix(std::size_t(element.n_nodes) * element.n_nodes);
    const auto add_product = [&](const double factor, const Stencil &rows, const Stencil &columns) {
      for (const auto &[row, row_weight] : rows)
        for (const auto &[column, column_weight] : columns)
          matrix[row * element.n_nodes + column] += factor * row_weight * column_weight;
    };

    for (int node = 0; node < element.n_nodes; ++node)
      {
        std::array<Stencil, 3> slopes;
        for (int axis = 0; axis < element.dim; ++axis)
          add_derivative(element, axis, node, 1, slopes[axis]);
        for (int axis = 0; axis < element.dim; ++axis)
          for (int other = 0; other < element.dim; ++other)
            if (const double *conductance = diffusion.conductances(time_node, cell, axis, other))
              add_product(conductance[node], slopes[axis], slopes[other]);
      }
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        {
          // g(u) g(v) - d(u) d(v) = g(u) v - u d(v), which has no terms that cancel.
          const double  exchange = diffusion.exchanges(time_node, cell, face)[k];
          const Stencil value    = {{element.face_node(face, k), 1.}};
          add_product(exchange, value, robin_value(face, k));
          add_product(-exchange, drop(face, k), value);
        }
    return matrix;
  }
} // namespace leeward
