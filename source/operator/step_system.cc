#include <leeward/element/analysis.h>
#include <leeward/operator/step_system.h>

namespace leeward
{
  double
  StepSystem::time_coupling(const int to, const int from) const
  {
    const bool is_outflow = to == layers() - 1 && from == to;
    return inverse_dt *
           (weak_derivative(time_rule, to, from) + (is_outflow ? 1 / time_rule.weights[to] : 0));
  }

  ConstantFlow
  StepSystem::constant_flow() const
  {
    ConstantFlow flow = {{}, {}, coefficients.reaction(0, 0, 0)};
    for (int axis = 0; axis < mesh().grid.dim; ++axis)
      {
        const double velocity   = coefficients.velocity(0, 0, axis, 0);
        flow.speed[axis]        = std::abs(velocity);
        flow.outflow_face[axis] = 2 * axis + (velocity < 0 ? 0 : 1);
      }
    return flow;
  }

  std::vector<double>
  StepSystem::cell_matrix(const int cell) const
  {
    const Element      &element   = mesh().element;
    const Lobatto      &rule      = element.rule;
    const double        viscosity = viscous ? 2 * minimal_viscosity(element.degree) : 0;
    const std::size_t   size      = unknowns_per_cell();
    std::vector<double> matrix(size * size);

    for (int layer = 0; layer < layers(); ++layer)
      {
        const auto entry = [&](const int node, const int other_layer,
                               const int other_node) -> double & {
          return matrix[(layer * element.n_nodes + node) * size +
                        (other_layer * element.n_nodes + other_node)];
        };
        for (int node = 0; node < element.n_nodes; ++node)
          {
            entry(node, layer, node) += coefficients.reaction(layer, cell, node);
            for (int other_layer = 0; other_layer < layers(); ++other_layer)
              entry(node, other_layer, node) += time_coupling(layer, other_layer);
            for (int axis = 0; axis < element.dim; ++axis)
              for (int m = 0, k = element.index_along(axis, node); m < rule.size; ++m)
                {
                  const int    other = node + (m - k) * power(rule.size, axis);
                  const double rate =
                    coefficients.velocity(layer, cell, axis, other) / mesh().width(cell, axis);
                  entry(node, layer, other) +=
                    rate * weak_derivative(rule, k, m) +
                    std::abs(rate) * viscosity * ((m == k ? 1 : 0) - rule.weights[m]);
                }
          }
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < element.n_face_nodes; ++k)
            entry(element.face_node(face, k), layer, element.face_node(face, k)) +=
              std::max(face_rate(layer, cell, face, k), 0.);
      }
    return matrix;
  }
} // namespace leeward
