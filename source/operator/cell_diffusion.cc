#include <leeward/operator/cell_diffusion.h>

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
  trace_stencil(const Element &element, const int face, const int k, const double *depths)
  {
    Stencil stencil = {{element.face_node(face, k), 1.}};
    for (int axis = 0; axis < element.dim; ++axis)
      add_derivative(element, axis, element.face_node(face, k), -depths[axis], stencil);
    return stencil;
  }

  CellDiffusion::CellDiffusion(const Diffusion &diffusion, const int layer, const int cell)
    : diffusion(diffusion)
    , element(diffusion.mesh.element)
    , layer(layer)
    , cell(cell)
    , metric(diffusion.mesh.geometry, element)
  {
    metric.move_to(cell);
    const double *penalty = diffusion.penalties(layer, cell);
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k, ++penalty)
        {
          const int    node   = element.face_node(face, k);
          const double depth  = *penalty > 0 ? diffusion.diffusivity(layer, cell, node) *
                                                metric.area(face, k) / *penalty :
                                               0;
          const Point  normal = metric.normal(face, k);
          for (int axis = 0; axis < element.dim; ++axis)
            depths.push_back(depth * dot(normal, metric.gradient(axis, node)));
        }
  }

  std::vector<double>
  CellDiffusion::block() const
  {
    std::vector<double> matrix(std::size_t(element.n_nodes) * element.n_nodes);
    const auto          add_square = [&](const double factor, const Stencil &stencil,
                                const std::size_t first = 0) {
      for (std::size_t row = first; row < stencil.size(); ++row)
        for (std::size_t column = first; column < stencil.size(); ++column)
          matrix[stencil[row].first * element.n_nodes + stencil[column].first] +=
            factor * stencil[row].second * stencil[column].second;
    };

    Stencil slope;
    for (int node = 0; node < element.n_nodes; ++node)
      for (int component = 0; component < element.dim; ++component)
        {
          slope.clear();
          for (int axis = 0; axis < element.dim; ++axis)
            add_derivative(element, axis, node, metric.gradient(axis, node)[component], slope);
          add_square(diffusion.diffusivity(layer, cell, node) * metric.volume(node), slope);
        }
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        {
          const Stencil g = trace(face, k);
          add_square(-diffusion.penalties(layer, cell, face)[k], g, 1);
          add_square(diffusion.exchanges(layer, cell, face)[k], g);
        }
    return matrix;
  }
} // namespace leeward
