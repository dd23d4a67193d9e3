#include <leeward/operator/coefficients.h>

namespace leeward
{
  namespace
  {
    /// A normal velocity this far below the largest speed is round-off, as from sin(pi) on a wall.
    constexpr double negligible_speed = 1e-13;
  } // namespace

  Coefficients::Coefficients(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
  {
    flow.push_back(sample_flow(0));
    reactions.push_back(equation.reaction.depends_on_time() ? Table{{0.}} : sample_reaction(0));
  }

  void
  Coefficients::move_to(const std::vector<double> &times)
  {
    if (equation.flow_depends_on_time())
      {
        flow.clear();
        for (const double time : times)
          flow.push_back(sample_flow(time));
      }
    if (equation.reaction.depends_on_time())
      {
        reactions.clear();
        for (const double time : times)
          reactions.push_back(sample_reaction(time));
      }
  }

  Coefficients::Table
  Coefficients::sample(const Expression &expression, const double time)
  {
    if (expression.is_constant())
      return {{expression.value()}};
    Table    table   = {{}, std::size_t(mesh.element.n_nodes)};
    Sampler &sampler = samplers.try_emplace(&expression, expression, mesh.nodes()).first->second;
    mesh.communicator.together([&] { table.values = sampler.finite_values(time); });
    return table;
  }

  Coefficients::Table
  Coefficients::sample_reaction(const double time)
  {
    Table table = sample(equation.reaction, time);
    if (!equation.reaction.is_constant())
      mesh.communicator.together([&] {
        const auto lowest = std::min_element(table.values.begin(), table.values.end());
        if (lowest != table.values.end() && *lowest < 0)
          throw samplers.at(&equation.reaction)
            .complaint(lowest - table.values.begin(), time, *lowest, ", but must not be negative");
      });
    return table;
  }

  Coefficients::Flow
  Coefficients::sample_flow(const double time)
  {
    Flow layer;
    if (equation.stream_function)
      {
        const Table psi = sample(*equation.stream_function, time);
        layer.velocity  = {derivative(psi, 1, 1.), derivative(psi, 0, -1.)};
      }
    for (std::size_t axis = 0; axis < equation.velocity.size(); ++axis)
      layer.velocity[axis] = sample(equation.velocity[axis], time);

    for (const Table &component : layer.velocity)
      for (const double value : component.values)
        layer.top_speed = std::max(layer.top_speed, std::abs(value));
    layer.top_speed = mesh.communicator.max(layer.top_speed);

    if (equation.has_constant_velocity())
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        layer.outward[face] = {{(face % 2 == 0 ? -1 : 1) * equation.velocity[face / 2].value()}};
    else
      average_on_faces(layer);
    return layer;
  }

  Coefficients::Table
  Coefficients::derivative(const Table &function, const int axis, const double sign) const
  {
    const Element &element = mesh.element;
    const int      n       = element.rule.size;
    const int      stride  = power(n, axis);
    Table          result  = {{}, std::size_t(element.n_nodes)};
    result.values.reserve(result.per_cell * mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int node = 0; node < element.n_nodes; ++node)
        {
          // Differences keep the round-off relative to the slope, not to the size of the function.
          const int k     = element.index_along(axis, node);
          double    slope = 0;
          for (int l = 0; l < n; ++l)
            slope += element.rule.derivative[k * n + l] *
                     (function(cell, node + (l - k) * stride) - function(cell, node));
          result.values.push_back(sign * slope / mesh.width(cell, axis));
        }
    return result;
  }

  void
  Coefficients::average_on_faces(Flow &layer) const
  {
    const Element &element = mesh.element;
    const auto     normal  = [&](const int cell, const int face, const int k) {
      return layer.velocity[face / 2](cell, element.face_node(face, k));
    };

    std::vector<double> own;
    for (const auto &[cell, face] : mesh.remote_faces)
      for (int k = 0; k < element.n_face_nodes; ++k)
        own.push_back(normal(cell, face, k));
    const std::vector<double> remote = mesh.exchange(own, element.n_face_nodes);

    const double negligible = negligible_speed * layer.top_speed;

    for (int face = 0; face < element.n_faces(); ++face)
      {
        Table &outward   = layer.outward[face];
        outward.per_cell = element.n_face_nodes;
        outward.values.reserve(outward.per_cell * mesh.n_cells());
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int k = 0, neighbor = mesh.neighbor(cell, face); k < element.n_face_nodes; ++k)
            {
              const double here   = normal(cell, face, k);
              const double across = neighbor >= 0 ?
                                      normal(neighbor, opposite(face), k) :
                                    neighbor == Mesh::boundary ?
                                      here :
                                      remote[Mesh::remote_face(neighbor) * outward.per_cell + k];
              const double mean   = (here + across) / 2;
              outward.values.push_back(std::abs(mean) < negligible ? 0 :
                                       face % 2 == 0               ? -mean :
                                                                     mean);
            }
      }
  }

  CellFlow
  Coefficients::flow_through(const int cell) const
  {
    CellFlow              result;
    std::array<double, 6> net_outflow = {};
    for (int face = 0; face < mesh.element.n_faces(); ++face)
      {
        for (const Flow &layer : flow)
          for (int k = 0; k < mesh.element.n_face_nodes; ++k)
            {
              const double speed = layer.outward[face](cell, k);
              result.enters |= speed < 0 ? 1 << face : 0;
              result.leaves |= speed > 0 ? 1 << face : 0;
              net_outflow[face] += mesh.element.face_weights[k] * speed;
            }
        result.mostly_enters |= net_outflow[face] < 0 ? 1 << face : 0;
        if (face % 2 == 1 && net_outflow[face] < net_outflow[face - 1])
          result.heading |= 1 << (face / 2);
      }
    return result;
  }

  std::vector<CellFlow>
  Coefficients::cell_flows() const
  {
    std::vector<CellFlow> flows(mesh.n_cells());
    const bool            all_alike = equation.has_constant_velocity();
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      flows[cell] = all_alike && cell > 0 ? flows[0] : flow_through(cell);
    return flows;
  }

  double
  Coefficients::largest_rate() const
  {
    double rate = 0;
    for (int axis = 0; axis < mesh.grid.dim; ++axis)
      {
        const Table &component = flow[0].velocity[axis];
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int node = 0; node < std::max(1, static_cast<int>(component.per_cell)); ++node)
            rate = std::max(rate, std::abs(component(cell, node)) / mesh.width(cell, axis));
      }
    return mesh.communicator.max(rate);
  }

  double
  Coefficients::crossing_rate() const
  {
    double rate = 0;
    for (const Flow &layer : flow)
      for (int axis = 0; axis < mesh.grid.dim; ++axis)
        rate = std::max(rate, layer.top_speed / mesh.grid.length(axis));
    return rate;
  }

  bool
  Coefficients::has_divergence() const
  {
    if (equation.has_constant_velocity())
      return false;

    std::vector<double> largest_net_and_gross = {0, 0};
    for (const Flow &layer : flow)
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          double net   = 0;
          double gross = 0;
          for (int face = 0; face < mesh.element.n_faces(); ++face)
            for (int k = 0; k < mesh.element.n_face_nodes; ++k)
              {
                const double rate = mesh.element.face_weights[k] * layer.outward[face](cell, k) /
                                    mesh.width(cell, face / 2);
                net += rate;
                gross += std::abs(rate);
              }
          largest_net_and_gross = {std::max(largest_net_and_gross[0], std::abs(net)),
                                   std::max(largest_net_and_gross[1], gross)};
        }
    mesh.communicator.reduce(largest_net_and_gross, MPI_MAX);

    // A stream function has no divergence, unless it jumps or its flow does not match at a seam.
    const double round_off = equation.stream_function ? 1e-10 : 2 * negligible_speed;
    return largest_net_and_gross[0] > round_off * largest_net_and_gross[1];
  }

  bool
  Coefficients::reacts() const
  {
    return std::any_of(reactions.begin(), reactions.end(), [](const Table &layer) {
      return std::any_of(layer.values.begin(), layer.values.end(),
                         [](const double value) { return value > 0; });
    });
  }
} // namespace leeward
