#include <leeward/base/thresholds.h>
#include <leeward/operator/coefficients.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The largest coordinate, in lengths of the box.
    double
    remoteness(const Grid &grid)
    {
      double largest = 0;
      for (int axis = 0; axis < grid.dim; ++axis)
        largest =
          std::max(largest, Range{grid.edges[axis].front(), grid.edges[axis].back()}.magnitude() /
                              grid.length(axis));
      return largest;
    }

    double
    largest_magnitude(const double *values, const std::size_t count)
    {
      return std::transform_reduce(
        values, values + count, 0., [](const double a, const double b) { return std::max(a, b); },
        [](const double value) { return std::abs(value); });
    }
  } // namespace

  Coefficients::Coefficients(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
    , round_off(threshold::rounded_speed + threshold::rounded_position * remoteness(mesh.grid))
  {
    flow.push_back(sample_flow(0));
    reactions.push_back(equation.reaction.depends_on_time() ? Table{{0.}} : sample_reaction(0));
  }

  void
  Coefficients::move_to(const std::vector<Instant> &times)
  {
    if (equation.flow_depends_on_time())
      {
        flow.clear();
        for (const Instant &time : times)
          flow.push_back(sample_flow(time));
      }
    if (equation.reaction.depends_on_time())
      {
        reactions.clear();
        for (const Instant &time : times)
          reactions.push_back(sample_reaction(time));
      }
  }

  Coefficients::Table
  Coefficients::sample(const Expression &expression, const Instant &instant)
  {
    if (expression.is_constant())
      return {{expression.value()}};
    Table    table   = {{}, std::size_t(mesh.element.n_nodes)};
    Sampler &sampler = samplers.try_emplace(&expression, expression, mesh.nodes()).first->second;
    mesh.communicator.together([&] { table.values = sampler.finite_values(instant); });
    return table;
  }

  Coefficients::Table
  Coefficients::sample_reaction(const Instant &instant)
  {
    Table table = sample(equation.reaction, instant);
    if (!equation.reaction.is_constant())
      mesh.communicator.together([&] {
        const auto lowest = std::min_element(table.values.begin(), table.values.end());
        if (lowest != table.values.end() && *lowest < 0)
          throw samplers.at(&equation.reaction)
            .complaint(lowest - table.values.begin(), instant.time, *lowest,
                       ", but must not be negative");
      });
    return table;
  }

  Coefficients::Flow
  Coefficients::sample_velocity(const Instant &instant)
  {
    Flow layer;
    if (equation.stream_function)
      {
        const Table psi = sample(*equation.stream_function, instant);
        layer.velocity  = {derivative(psi, 1, 1.), derivative(psi, 0, -1.)};
        layer.stream_round_off.resize(mesh.n_cells());
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          layer.stream_round_off[cell] =
            threshold::rounded_stream_function / mesh.element.rule.weights[0] *
            largest_magnitude(&psi.values[cell * psi.per_cell], psi.per_cell);
      }
    for (std::size_t axis = 0; axis < equation.velocity.size(); ++axis)
      layer.velocity[axis] = sample(equation.velocity[axis], instant);
    return layer;
  }

  Coefficients::Flow
  Coefficients::sample_flow(const Instant &instant)
  {
    Flow layer = sample_velocity(instant);
    for (int axis = 0; axis < mesh.grid.dim; ++axis)
      {
        const std::vector<double> &speeds = layer.velocity[axis].values;
        layer.crossing_rate =
          std::max(layer.crossing_rate,
                   largest_magnitude(speeds.data(), speeds.size()) / mesh.grid.length(axis));
      }
    layer.crossing_rate = mesh.communicator.max(layer.crossing_rate);

    if (equation.has_constant_velocity())
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        layer.outward[face] = {{(face % 2 == 0 ? -1 : 1) * equation.velocity[face / 2].value()}};
    else
      {
        drop_negligible_speeds(layer);
        join_at_faces(layer);
        measure_divergence(layer);
      }
    return layer;
  }

  double
  Coefficients::negligible_speed(const Flow &layer, const int cell, const int axis) const
  {
    return round_off * layer.crossing_rate * mesh.grid.length(axis) +
           (equation.stream_function ? layer.stream_round_off[cell] / mesh.width(cell, 1 - axis) :
                                       0);
  }

  void
  Coefficients::drop_negligible_speeds(Flow &layer) const
  {
    for (int axis = 0; axis < mesh.grid.dim; ++axis)
      {
        Table            &speeds = layer.velocity[axis];
        const std::size_t count  = std::max<std::size_t>(speeds.per_cell, 1);
        for (std::size_t first = 0; first < speeds.values.size(); first += count)
          std::replace_if(
            &speeds.values[first], &speeds.values[first] + count,
            [negligible = negligible_speed(layer, static_cast<int>(first / count), axis)](
              const double speed) { return std::abs(speed) < negligible; },
            0.);
      }
  }

  void
  Coefficients::measure_divergence(Flow &layer) const
  {
    const Element      &element = mesh.element;
    const Lobatto      &rule    = element.rule;
    std::vector<double> weak_derivative;
    for (int k = 0; k < rule.size; ++k)
      for (int m = 0; m < rule.size; ++m)
        weak_derivative.push_back(rule.weak_derivative(k, m));

    std::vector<double> divergence(element.n_nodes);
    for (int cell = 0; cell < mesh.n_cells() && !layer.has_divergence; ++cell)
      {
        std::fill(divergence.begin(), divergence.end(), 0.);
        double negligible = 0;
        double net        = 0;
        double gross      = 0;
        for (int face = 0; face < element.n_faces(); ++face)
          {
            const int    axis          = face / 2;
            const int    stride        = power(rule.size, axis);
            const double inverse_width = 1 / mesh.width(cell, axis);
            negligible += negligible_speed(layer, cell, axis) * inverse_width / 2;
            for (int line = 0; line < element.n_face_nodes; ++line)
              {
                const int    start = element.face_node(face, line);
                const double rate  = layer.outward[face](cell, line) * inverse_width;
                divergence[start] += rate / rule.weights[0];
                net += element.face_weights[line] * rate;
                gross += element.face_weights[line] * std::abs(rate);
                for (int m = 0; m < rule.size && face % 2 == 0; ++m)
                  {
                    const double flux =
                      layer.velocity[axis](cell, start + m * stride) * inverse_width;
                    for (int k = 0; k < rule.size; ++k)
                      divergence[start + k * stride] += weak_derivative[k * rule.size + m] * flux;
                  }
              }
          }
        layer.has_divergence =
          largest_magnitude(divergence.data(), divergence.size()) >
          threshold::rounded_speeds_in_divergence * negligible / rule.weights[0];
        if (gross > 0)
          layer.imbalance = std::max(layer.imbalance, 2 * std::abs(net) / gross);
      }
    layer.has_divergence = mesh.communicator.any(layer.has_divergence);
    layer.imbalance      = layer.has_divergence ? 0 :
                                                  std::min(mesh.communicator.max(layer.imbalance),
                                                           threshold::forgiven_imbalance);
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
  Coefficients::join_at_faces(Flow &layer) const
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
              const double sign   = face % 2 == 0 ? -1 : 1;
              outward.values.push_back(speed_across(sign * here, sign * across, equation.sampling));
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
  Coefficients::largest_rate(const Flow &layer) const
  {
    double rate = 0;
    for (int axis = 0; axis < mesh.grid.dim; ++axis)
      {
        const Table &speeds = layer.velocity[axis];
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          rate = std::max(rate, largest_magnitude(&speeds.values[cell * speeds.per_cell],
                                                  std::max<std::size_t>(speeds.per_cell, 1)) /
                                  mesh.width(cell, axis));
      }
    return mesh.communicator.max(rate);
  }

  double
  Coefficients::largest_rate() const
  {
    double rate = 0;
    for (const Flow &layer : flow)
      rate = std::max(rate, largest_rate(layer));
    return rate;
  }

  double
  Coefficients::largest_rate_at(const Instant &instant)
  {
    return equation.flow_depends_on_time() ? largest_rate(sample_velocity(instant)) :
                                             largest_rate();
  }

  double
  Coefficients::crossing_rate() const
  {
    double rate = 0;
    for (const Flow &layer : flow)
      rate = std::max(rate, layer.crossing_rate);
    return rate;
  }

  bool
  Coefficients::has_divergence() const
  {
    return std::any_of(flow.begin(), flow.end(), std::mem_fn(&Flow::has_divergence));
  }

  double
  Coefficients::imbalance() const
  {
    double largest = 0;
    for (const Flow &layer : flow)
      largest = std::max(largest, layer.imbalance);
    return largest;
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
