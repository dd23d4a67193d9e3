#include "scheme/step_system.h"

namespace leeward
{
  double
  StepSystem::time_coupling(const int to, const int from) const
  {
    return inverse_dt * time_rule.upwind_derivative(to, from);
  }

  ConstantFlow
  StepSystem::constant_flow() const
  {
    assert(has_constant_coefficients());
    ConstantFlow result = {{}, {}, reaction.value()};
    for (int axis = 0; axis < mesh().element.dim; ++axis)
      {
        const double velocity     = (*flow.uniform_velocity())[axis] / mesh().pores.mean_porosity;
        result.speed[axis]        = std::abs(velocity);
        result.outflow_face[axis] = 2 * axis + (velocity < 0 ? 0 : 1);
      }
    return result;
  }

  std::vector<int>
  StepSystem::stagnant_nodes(const int cell) const
  {
    if (inverse_dt > 0 || has_constant_coefficients() || mesh().is_polyhedral() ||
        flow.has_source_in(cell) || (diffusion != nullptr && diffusion->diffusivity.acts_in(cell)))
      return {};
    const Element   &element = mesh().element;
    std::vector<int> nodes;
    for (int node = 0; node < element.n_nodes; ++node)
      {
        bool is_stagnant = reaction(0, cell, node) == 0;
        for (int axis = 0; axis < element.dim; ++axis)
          is_stagnant = is_stagnant && flow.contravariant(0, cell, axis, node) == 0;
        if (is_stagnant)
          nodes.push_back(node);
      }
    for (int face = 0; face < element.n_faces() && !nodes.empty(); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        if (flow.outward(0, cell, face, k) > 0)
          nodes.erase(std::remove(nodes.begin(), nodes.end(), element.face_node(face, k)),
                      nodes.end());
    return nodes;
  }

  std::vector<int>
  StepSystem::undetermined_nodes(const int cell) const
  {
    const Element &element    = mesh().element;
    const auto     is_reached = [&](const int node) {
      for (int axis = 0; axis < element.dim; ++axis)
        for (int m = 0, k = element.index_along(axis, node); m < element.rule.size; ++m)
          if (flow.contravariant(0, cell, axis, node + (m - k) * power(element.rule.size, axis)) !=
              0)
            return true;
      return false;
    };
    std::vector<int> nodes = stagnant_nodes(cell);
    nodes.erase(std::remove_if(nodes.begin(), nodes.end(), is_reached), nodes.end());
    return nodes;
  }

  bool
  StepSystem::has_couplings_by_cell() const
  {
    return mesh().follows_water && !flow.equation.porosity_changes && n_time_nodes() > 1;
  }

  /// With the volumes V, it is the split form (D(V u) + V D u + u D V) / 2. Unlike D(V u), that
  /// determines the first value of a cell that starts dry.
  void
  StepSystem::write_time_coupling(const int cell, double *matrix) const
  {
    const int                          n = n_time_nodes();
    std::array<double, max_time_nodes> volumes;
    for (int time_node = 0; time_node < n; ++time_node)
      volumes[time_node] = flow.pores(time_node).volume(cell);
    for (int i = 0; i < n * n; ++i)
      matrix[i] = time_coupling(i / n, i % n);
    for (int to = 0; to < n; ++to)
      for (int from = 0; from < n; ++from)
        {
          const double term =
            inverse_dt * time_rule.derivative[to * n + from] * (volumes[to] - volumes[from]) / 2;
          matrix[to * n + from] += term / volumes[from];
          matrix[to * n + to] -= term / volumes[to];
        }
  }
} // namespace leeward
