#include "element/analysis.h"
#include "scheme/axis_damping.h"
#include "scheme/cell_operator.h"

namespace leeward
{
  namespace
  {
    /// The upwind fluxes damp the slope of a cube at 3 times its flow. Upwinding adds to that in
    /// proportion.
    constexpr double damping_of_polyhedra = 6;
  } // namespace

  CellOperator::CellOperator(const Element &element)
    : velocities(element.dim * element.n_nodes)
    , leaving(element.n_nodes)
    , outgoing(element.n_nodes)
    , stride(padded(element.n_nodes))
    , element(element)
    , pairs(element.dim * element.n_nodes * element.degree / 2)
    , gaps(element.dim * element.n_nodes)
  {
  }

  template <typename Work>
  void
  CellOperator::for_each_line(const Work &work) const
  {
    for (int axis = 0, distance = 1; axis < element.dim; ++axis, distance *= element.rule.size)
      for (int line = 0; line < element.n_face_nodes; ++line)
        work(axis, element.face_node(2 * axis, line), distance);
  }

  void
  CellOperator::read(const StepSystem &system,
                     const int         time_node,
                     const int         cell,
                     const bool        may_pump)
  {
    const Flow &flow = system.flow;
    std::fill(leaving.begin(), leaving.end(), 0.);
    for (int node = 0; node < element.n_nodes && may_pump; ++node)
      if (const double pumped = system.reaction(time_node, cell, node) -
                                system.reaction.of_reaction(time_node, cell, node);
          pumped != 0)
        leaving[node] = pumped * flow.pores(time_node).mass(cell, node);
    if (system.mesh().is_polyhedral())
      return read_polyhedron(system, time_node, cell);

    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes && contains(system.graph.cells[cell].leaves, face);
           ++k)
        leaving[element.face_node(face, k)] +=
          element.face_weights[k] * std::max(flow.outward(time_node, cell, face, k), 0.);

    std::fill(velocities.begin(), velocities.end(), 0.);
    if (flow.uniform_velocity())
      for (int axis = 0; axis < element.dim; ++axis)
        std::fill_n(&velocities[axis * element.n_nodes], element.n_nodes,
                    flow.contravariant(time_node, cell, axis, 0));
    else
      for (const auto &[weight, field] : flow.terms(time_node))
        for (std::size_t i = 0; i < velocities.size(); ++i)
          velocities[i] += weight * field->contravariant[cell * velocities.size() + i];

    damping = axis_damping(flow, time_node, cell);
    connect_nodes();
  }

  void
  CellOperator::read_polyhedron(const StepSystem &system, const int time_node, const int cell)
  {
    through_facets = 0;
    for (int face = 0; face < system.mesh().n_faces(cell); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        *through_facets +=
          element.face_weights[k] * std::max(system.flow.outward(time_node, cell, face, k), 0.);
    for (int node = 0; node < element.n_nodes; ++node)
      outgoing[node] = leaving[node] + element.weights[node] * *through_facets;

    uneven.clear();
    if (const FlowSum &terms = system.flow.terms(time_node);
        !terms.empty() && !terms[0].field->uneven_sources.empty())
      {
        const double *own = &terms[0].field->uneven_sources[std::size_t(cell) * element.n_nodes];
        uneven.assign(own,
                      own + (largest_magnitude(own, element.n_nodes) > 0 ? element.n_nodes : 0));
      }
  }

  /// With the weights w, they are (diag(r) + r w^T - w r^T) / 2.
  std::vector<double>
  CellOperator::uneven_terms() const
  {
    std::vector<double> terms;
    for (std::size_t row = 0; row < uneven.size(); ++row)
      for (std::size_t column = 0; column < uneven.size(); ++column)
        terms.push_back(((row == column ? uneven[row] : 0) + uneven[row] * element.weights[column] -
                         element.weights[row] * uneven[column]) /
                        2);
    return terms;
  }

  void
  CellOperator::connect_nodes()
  {
    outgoing       = leaving;
    const int n    = element.rule.size;
    double   *pair = pairs.data();
    for_each_line([&](const int axis, const int first, const int distance) {
      const double                *speeds   = &velocities[axis * element.n_nodes + first];
      std::array<double, max_line> received = {};

      double crossing = 0;
      for (int k = 0, node = first; k + 1 < n; ++k, node += distance)
        {
          crossing -= received[k];
          for (int m = k + 1; m < n; ++m, ++pair)
            {
              *pair = element.weights[node] * element.rule.derivative[k * n + m] *
                      (speeds[k * distance] + speeds[m * distance]);
              crossing += *pair;
              received[m] += *pair;
            }
          gaps[axis * element.n_nodes + node] = crossing;
          outgoing[crossing > 0 ? node : node + distance] += std::abs(crossing);
        }
    });
  }

  std::vector<double>
  CellOperator::graph_viscosity() const
  {
    const int           n         = element.n_nodes;
    const double        viscosity = 2 * minimal_viscosity(element.degree);
    std::vector<double> terms(std::size_t(n) * n);
    for (int node = 0; node < n; ++node)
      for (int axis = 0; axis < element.dim; ++axis)
        for (int m = 0, k = element.index_along(axis, node); m < element.rule.size; ++m)
          terms[node * n + node + (m - k) * power(element.rule.size, axis)] +=
            viscosity * element.weights[node] * std::abs(velocities[axis * n + node]) *
            ((m == k ? 1 : 0) - element.rule.weights[m]);
    return terms;
  }

  double
  CellOperator::net_outflow(const int node) const
  {
    if (through_facets)
      return outgoing[node] + (uneven.empty() ? 0 : uneven[node]);
    double sum = leaving[node];
    for (int axis = 0, distance = 1; axis < element.dim; ++axis, distance *= element.rule.size)
      sum += passing(axis, node) -
             (element.index_along(axis, node) > 0 ? passing(axis, node - distance) : 0);
    return sum;
  }

  void
  CellOperator::assemble(const double upwinding, const double flux_slope)
  {
    matrix.assign(std::size_t(stride) * element.n_nodes, 0.);

    // `rate` times the flux at the node `by` goes from one node to another.
    const auto pass = [this](const int from, const int to, const int by, const double rate) {
      matrix[by * stride + from] += rate;
      matrix[by * stride + to] -= rate;
    };
    const int     n    = element.rule.size;
    const double *pair = pairs.data();
    if (through_facets)
      {
        // Finite volumes would damp all but the mean without limit.
        const std::vector<double> terms = uneven_terms();
        const double              damped =
          upwinding / (1 - upwinding) * damping_of_polyhedra * element.degree * *through_facets;
        for (int row = 0; row < element.n_nodes; ++row)
          for (int column = 0; column < element.n_nodes; ++column)
            matrix[column * stride + row] =
              damped * element.weights[row] * ((row == column ? 1 : 0) - element.weights[column]) +
              (terms.empty() ? 0 : terms[row * element.n_nodes + column]);
      }
    else
      for_each_line([&](const int axis, const int first, const int distance) {
        for (int k = 0, node = first; k + 1 < n; ++k, node += distance)
          {
            for (int m = k + 1, other = node + distance; m < n; ++m, other += distance)
              {
                const double half = (1 - upwinding) / 2 * *pair++;
                pass(node, other, node, half);
                pass(node, other, other, half);
              }
            if (const double crossing = upwinding * passing(axis, node); crossing != 0)
              pass(node, node + distance, crossing > 0 ? node : node + distance, crossing);
          }
      });
    for (int node = 0; node < element.n_nodes; ++node)
      matrix[node * stride + node] += leaving[node];
    damping_factor = (1 - upwinding) * flux_slope;
  }
} // namespace leeward
