#include "model/flow/flow.h"

namespace leeward
{
  namespace
  {
    /// A single field knows its rate, but a blend of two must be measured.
    double
    rate_of(const Mesh &mesh, const FlowSum &flow)
    {
      return flow.size() == 1 ? flow[0].weight * flow[0].field->largest_rate :
                                largest_rate_of(mesh, flow);
    }

    std::optional<Point>
    find_uniform_velocity(const ScalarEquation &equation, const Mesh &mesh)
    {
      if (!equation.has_constant_velocity() || !mesh.pores.is_even())
        return std::nullopt;
      Point velocity = {};
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        velocity[axis] = equation.velocity[axis].value();
      if (!equation.has_walls())
        return velocity;

      bool meets_wall = false;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (const Neighbor &other = mesh.across(cell, face);
              other.is_boundary() && equation.is_wall[other.index])
            meets_wall = meets_wall || velocity[face / 2] != 0;
      return mesh.communicator.any(meets_wall) ? std::nullopt : std::optional(velocity);
    }
  } // namespace

  Flow::Flow(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
    , wells(equation, mesh)
    , n_parts(equation.wells.empty() ? mesh.n_parts() : equation.wells.back().part + 1)
    , changes(equation.flow_depends_on_time())
    , uniform(find_uniform_velocity(equation, mesh))
  {
    assert(static_cast<int>(equation.is_wall.size()) >= mesh.n_parts());
    if (!uniform)
      {
        sampler.emplace(equation, mesh, wells);
        sample_at({Instant(0)});
        has_source.resize(sources(0).empty() ? 0 : mesh.n_cells());
        for (const NodeSource &source : sources(0))
          has_source[source.cell] = has_source[source.cell] || source.rate != 0;
        return;
      }

    const auto figures = std::make_shared<FlowField>();
    const int  n_distinct_cells =
      mesh.geometry.is_uniform() ? std::min(1, mesh.n_cells()) : mesh.n_cells();
    for (int axis = 0; axis < mesh.element.dim; ++axis)
      {
        const double speed = std::abs((*uniform)[axis]);
        figures->crossing_rate =
          std::max(figures->crossing_rate, speed / mesh.geometry.extent.length(axis));
        for (int cell = 0; cell < n_distinct_cells; ++cell)
          figures->largest_rate =
            std::max(figures->largest_rate,
                     speed / mesh.pores.mean_porosity / mesh.geometry.width(cell, axis));
      }
    figures->largest_rate = mesh.communicator.max(figures->largest_rate);
    sums.push_back({{1, figures}});
  }

  bool
  Flow::sample_at(const std::vector<Instant> &instants)
  {
    std::set<std::shared_ptr<const FlowField>> sampled;
    sums.resize(instants.size());
    for (int time_node = 0; time_node < sums.n_distinct(); ++time_node)
      {
        sums[time_node] = sampler->sample(instants[time_node]);
        for (const FlowTerm &term : sums[time_node])
          sampled.insert(term.field);
      }
    fields.swap(sampled);
    return fields != sampled;
  }

  double
  Flow::net_outflow(const int cell, const int face) const
  {
    double sum = 0;
    for (int time_node = 0; time_node < sums.n_distinct(); ++time_node)
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        sum += mesh.element.face_weights[k] * outward(time_node, cell, face, k);
    return sum;
  }

  CellFlow
  Flow::flow_through(const int cell) const
  {
    CellFlow result;
    for (int face = 0; face < mesh.element.n_faces(); ++face)
      {
        Range     fluxes;
        const int n = mesh.element.n_face_nodes;
        if (uniform)
          fluxes.include(outward(0, cell, face, 0));
        else
          for (const std::shared_ptr<const FlowField> &field : fields)
            for (int k = 0; k < n; ++k)
              fluxes.include(
                field->outward[(std::size_t(cell) * mesh.element.n_faces() + face) * n + k]);

        const bool enters = fluxes.lower < 0;
        const bool leaves = fluxes.upper > 0;
        result.enters |= enters ? 1 << face : 0;
        result.leaves |= leaves ? 1 << face : 0;
        result.mostly_enters |= enters && (!leaves || net_outflow(cell, face) < 0) ? 1 << face : 0;
      }
    return result;
  }

  std::vector<CellFlow>
  Flow::cell_flows() const
  {
    std::vector<CellFlow> flows(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      flows[cell] = uniform && cell > 0 ? flows[0] : flow_through(cell);
    return flows;
  }

  double
  Flow::largest_rate() const
  {
    double rate = 0;
    for (const FlowSum &at_time_node : sums)
      rate = std::max(rate, rate_of(mesh, at_time_node));
    return rate;
  }

  double
  Flow::largest_rate_at(const Instant &instant)
  {
    return depends_on_time() ? rate_of(mesh, sampler->rough_sample(instant)) : largest_rate();
  }

  double
  Flow::bound_of(double FlowField::*figure) const
  {
    double largest = 0;
    for (const FlowSum &at_time_node : sums)
      {
        double sum = 0;
        for (const FlowTerm &term : at_time_node)
          sum += term.weight * (*term.field.*figure);
        largest = std::max(largest, sum);
      }
    return largest;
  }

  bool
  Flow::has_divergence() const
  {
    return std::any_of(fields.begin(), fields.end(), std::mem_fn(&FlowField::has_divergence));
  }

  double
  Flow::imbalance() const
  {
    double largest = 0;
    for (const std::shared_ptr<const FlowField> &field : fields)
      largest = std::max(largest, field->imbalance);
    return largest;
  }
} // namespace leeward
