#include <leeward/element/analysis.h>
#include <leeward/scheme/axis_damping.h>
#include <leeward/scheme/cell_diffusion.h>
#include <leeward/scheme/step_system.h>

namespace leeward
{
  double
  StepSystem::time_coupling(const int to, const int from) const
  {
    const bool is_outflow = to == n_time_nodes() - 1 && from == to;
    return inverse_dt *
           (time_rule.weak_derivative(to, from) + (is_outflow ? 1 / time_rule.weights[to] : 0));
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
    if (inverse_dt > 0 || has_constant_coefficients() || flow.has_source_in(cell) ||
        (diffusion != nullptr && diffusion->diffusivity.acts_in(cell)))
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

  std::vector<double>
  StepSystem::advection_matrix(const CellCoefficients &cell) const
  {
    const Element      &element   = mesh().element;
    const Lobatto      &rule      = element.rule;
    const double        viscosity = has_graph_viscosity ? 2 * minimal_viscosity(element.degree) : 0;
    const std::size_t   size      = unknowns_per_cell();
    std::vector<double> matrix(size * size);

    for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
      for (int node = 0; node < element.n_nodes; ++node)
        {
          double *row  = &matrix[(time_node * element.n_nodes + node) * size];
          double *same = row + time_node * element.n_nodes;
          same[node] += cell.losses[time_node * element.n_nodes + node];
          for (int other_time_node = 0; other_time_node < n_time_nodes(); ++other_time_node)
            row[other_time_node * element.n_nodes + node] +=
              time_coupling(time_node, other_time_node);
          for (int axis = 0; axis < element.dim; ++axis)
            for (int m = 0, k = element.index_along(axis, node); m < rule.size; ++m)
              {
                const int    other = node + (m - k) * power(rule.size, axis);
                const double own_rate =
                  cell.velocities(time_node, axis, node) / cell.densities[node];
                const double rate = cell.velocities(time_node, axis, other) / cell.densities[node];
                const double flux =
                  m == k ? 0 : rule.derivative[k * rule.size + m] * (own_rate + rate) / 2;
                same[node] += flux;
                same[other] +=
                  flux + std::abs(rate) * viscosity * ((m == k ? 1 : 0) - rule.weights[m]);
              }
        }
    return matrix;
  }

  std::vector<double>
  StepSystem::cell_matrix(const int cell) const
  {
    const Element   &element = mesh().element;
    CellCoefficients own(element, n_time_nodes());
    for (int node = 0; node < element.n_nodes; ++node)
      own.densities[node] = mesh().pores.density(cell, node);
    for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
      {
        double *losses = &own.losses[std::size_t(time_node) * element.n_nodes];
        for (int node = 0; node < element.n_nodes; ++node)
          {
            losses[node] = reaction(time_node, cell, node);
            for (int axis = 0; axis < element.dim; ++axis)
              own.velocities(time_node, axis, node) =
                flow.contravariant(time_node, cell, axis, node) / mesh().pores.volume(cell);
          }
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < element.n_face_nodes; ++k)
            losses[element.face_node(face, k)] += std::max(face_rate(time_node, cell, face, k), 0.);
      }

    std::vector<double> matrix = advection_matrix(own);
    const std::size_t   size   = unknowns_per_cell();
    for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
      {
        const std::size_t first = std::size_t(time_node) * element.n_nodes;
        const auto        add   = [&](const std::vector<double> &terms) {
          for (int node = 0; node < element.n_nodes && !terms.empty(); ++node)
            for (int other = 0; other < element.n_nodes; ++other)
              matrix[(first + node) * size + first + other] +=
                terms[node * element.n_nodes + other] / mesh().pores.mass(cell, node);
        };
        add(axis_damping(flow, time_node, cell));
        if (diffusion != nullptr)
          add(CellDiffusion(*diffusion, time_node, cell).block());
      }
    return matrix;
  }
} // namespace leeward
