#include "base/thresholds.h"
#include "model/flow/flow.h"

namespace leeward
{
  namespace
  {
    /// The round-off of the masses that a growth is made of, in units of their last digit.
    constexpr double rounded_masses = 16;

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

    /// Whether storage gives or takes more than the flow solver's own noise, which must not cost a
    /// run its bounds. Collective.
    bool
    exchanges_with_storage(const Flow &flow)
    {
      constexpr double         noise_of_storage = 1e-6;
      const std::vector<Well> &wells            = flow.equation.wells;
      std::vector<double>      totals           = {0, 0};
      for (const NodeSource &source : flow.sources(0))
        totals[wells[source.part - wells[0].part].water == WaterKind::stored ? 1 : 0] +=
          std::abs(source.rate);
      flow.mesh.communicator.reduce(totals, MPI_SUM);
      return totals[1] > noise_of_storage * totals[0];
    }
  } // namespace

  Flow::Flow(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
    , wells(equation, mesh)
    , n_parts(equation.wells.empty() ? mesh.n_parts() : equation.wells.back().part + 1)
    , changes(equation.flow_depends_on_time())
    , uniform(find_uniform_velocity(equation, mesh))
    , pores_before(mesh.pores_at(mesh.time))
  {
    assert(static_cast<int>(equation.is_wall.size()) >= mesh.n_parts());
    pore_spaces.push_back(pores_before);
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

  void
  Flow::move_pores(const Lobatto              &time_rule,
                   const std::vector<Instant> &instants,
                   const double                time,
                   const double                dt)
  {

    pores_before = mesh.pores_at(time);
    pore_spaces.resize(instants.size());
    for (int time_node = 0; time_node < time_rule.size; ++time_node)
      pore_spaces[time_node] = time_node + 1 < time_rule.size ?
                                 mesh.pore_history->at(instants[time_node]) :
                                 mesh.pores_at(time + dt);

    // The old state flows into the first time node, so differences from it have no further term.
    const std::vector<double> old = pores_before->masses(mesh.n_cells());
    growths.assign(time_rule.size, std::vector<double>(old.size()));
    for (int from = 0; from < time_rule.size; ++from)
      {
        const std::vector<double> masses = pores(from).masses(mesh.n_cells());
        for (int to = 0; to < time_rule.size; ++to)
          for (std::size_t i = 0; i < old.size(); ++i)
            growths[to][i] += time_rule.upwind_derivative(to, from) / dt * (masses[i] - old[i]);
      }
    rounded_growth = rounded_masses * threshold::epsilon / (time_rule.weights[0] * dt);
  }

  std::vector<NodeSource>
  Flow::released_in(const int time_node) const
  {
    std::vector<NodeSource> released;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        released.push_back({NodeSource::from_pores, cell, node,
                            -growth(time_node, cell, node) / equation.retardation});
    return released;
  }

  /// What the flow's storage and the growth of the pores leave is the water that stays behind above
  /// a water table.
  void
  Flow::find_sources_beside_pores()
  {
    const int part_of_pores = equation.part_of_pores();
    beside_pores.assign(growths.size(), {});
    for (int time_node = 0; time_node < static_cast<int>(growths.size()); ++time_node)
      for (NodeSource source : terms(time_node)[0].field->sources)
        if (source.part != NodeSource::from_pores)
          {
            if (source.part == part_of_pores)
              {
                const double round_off =
                  rounded_growth * pores(time_node).mass(source.cell, source.node) +
                  threshold::rounded_value * std::abs(source.rate);
                source.rate += growth(time_node, source.cell, source.node);
                source.rate = std::abs(source.rate) > round_off ? source.rate : 0;
              }
            beside_pores[time_node].push_back(source);
          }
  }

  bool
  Flow::sample_at(const std::vector<Instant> &instants)
  {
    std::set<std::shared_ptr<const FlowField>> sampled;
    const bool releases = equation.porosity_changes && !equation.follows_water;
    const bool is_known = !sums.empty() && !releases && !equation.fluxes_change();
    sums.resize(is_known ? 1 : instants.size());
    for (int time_node = 0; time_node < sums.n_distinct(); ++time_node)
      {
        // Before the first step, the growth of the pores is not known.
        if (releases)
          sums[time_node] =
            growths.empty() ?
              sampler->rough_sample(instants[time_node]) :
              sampler->sample(instants[time_node], released_in(time_node), rounded_growth);
        else if (!is_known)
          sums[time_node] = sampler->sample(instants[time_node]);
        for (const FlowTerm &term : sums[time_node])
          sampled.insert(term.field);
      }
    find_sources_beside_pores();
    has_inert_storage = equation.is_backward && !equation.laws &&
                        equation.has_water(WaterKind::stored) && exchanges_with_storage(*this);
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

  Range
  Flow::fluxes_through(const int cell, const int face) const
  {
    Range     fluxes = {0, 0};
    const int n      = mesh.element.n_face_nodes;
    if (uniform)
      fluxes.include(outward(0, cell, face, 0));
    else
      for (const std::shared_ptr<const FlowField> &field : fields)
        for (int k = 0; k < n; ++k)
          fluxes.include(field->outward[mesh.side(cell, face) * n + k]);
    return fluxes;
  }

  CellFlow
  Flow::flow_through(const int cell) const
  {
    CellFlow result;
    for (int face = 0; face < mesh.element.n_faces(); ++face)
      {
        const Range fluxes = fluxes_through(cell, face);
        const bool  enters = fluxes.lower < 0;
        const bool  leaves = fluxes.upper > 0;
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
    for (int cell = 0; cell < mesh.n_cells() && !mesh.is_polyhedral(); ++cell)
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
    return equation.fluxes_change() ? rate_of(mesh, sampler->rough_sample(instant)) :
                                      largest_rate();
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
