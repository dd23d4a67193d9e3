#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/batch/simd.h>
#include <leeward/scheme/forcing.h>

namespace leeward
{
  namespace
  {
    /// The integral of a field over a batch. Widens `range` to its values.
    template <typename Pack, int packs_per_node>
    double
    integrate_batch(const BatchTables &tables,
                    const Element     &element,
                    const double      *field,
                    const long         batch,
                    Range             &range)
    {
      constexpr long lanes  = long(lanes_of<Pack>) * packs_per_node;
      const double  *values = field + batch * element.n_nodes * lanes;
      const double  *volumes =
        tables.geometry + batch * tables.geometry_stride + element.dim * lanes;
      const double *shares =
        tables.shares != nullptr ? tables.shares + batch * element.n_nodes * lanes : nullptr;
      Pack integral = {};
      for (int part = 0; part < packs_per_node; ++part)
        {
          Pack mean    = {};
          Pack lowest  = load<Pack>(values, part);
          Pack highest = lowest;
          for (int node = 0; node < element.n_nodes; ++node)
            {
              const Pack value = load<Pack>(values, node * packs_per_node + part);
              mean += (shares != nullptr ? load<Pack>(shares, node * packs_per_node + part) :
                                           broadcast<Pack>(element.weights[node])) *
                      value;
              lowest  = smaller(lowest, value);
              highest = larger(highest, value);
            }
          const LaneSet occupied = tables.occupied_lanes[batch] >> (part * lanes_of<Pack>);
          integral += select(occupied, mean * load<Pack>(volumes, part), Pack{});
          range.include(Range{smallest_lane(lowest), largest_lane(highest)});
        }
      return sum_of_lanes(integral);
    }

    auto
    integrator_for(const int lanes)
    {
      return lanes == 1 ? integrate_batch<double, 1> :
             lanes == 2 ? integrate_batch<PackOf<2>, 1> :
             lanes == 4 ? integrate_batch<PackOf<2>, 2> :
                          integrate_batch<PackOf<2>, 4>;
    }

    /// A source without reaction drives the solution to infinity. With neither, a node adds
    /// nothing.
    void
    include_equilibrium(const double source, const double reaction, Range &range)
    {
      if (source != 0 || reaction != 0)
        range.include(reaction > 0 ? source / reaction : std::copysign(infinity, source));
    }
  } // namespace

  void
  fit_to_given_bounds(const ScalarEquation    &equation,
                      const Sampler           &sampler,
                      const double             time,
                      std::vector<double>     &values,
                      const std::vector<bool> &skip)
  {
    const Range bounds  = {equation.lower_bound.value_or(-infinity),
                           equation.upper_bound.value_or(infinity)};
    const auto  is_used = [&](const std::size_t i) { return skip.empty() || !skip[i]; };
    double      scale   = bounds.magnitude();
    for (std::size_t i = 0; i < values.size(); ++i)
      if (is_used(i))
        {
          if (!std::isfinite(values[i]))
            throw sampler.complaint(i, time, values[i]);
          scale = std::max(scale, std::abs(values[i]));
        }

    for (std::size_t i = 0; i < values.size(); ++i)
      if (const double fitted = std::clamp(values[i], bounds.lower, bounds.upper);
          fitted != values[i] && is_used(i))
        {
          if (std::abs(fitted - values[i]) > threshold::rounded_value * scale)
            throw sampler.complaint(i, time, values[i],
                                    (values[i] < fitted ? ", below Limiter/Lower bound = " :
                                                          ", above Limiter/Upper bound = ") +
                                      exactly(fitted));
          values[i] = fitted;
        }
  }

  Forcing::Forcing(const ScalarEquation &equation,
                   const Schedule       &schedule,
                   const Diffusion      *diffusion)
    : equation(equation)
    , schedule(schedule)
    , source_changes(equation.source.depends_on_time() || equation.reaction.depends_on_time())
    , inflow_changes(equation.flow_depends_on_time())
  {
    if (diffusion != nullptr)
      fixed.emplace(equation, *diffusion);
    if (!equation.source.is_zero())
      source_sampler.emplace(equation.source, schedule.layout.nodes());
    for (int part = 0; part < schedule.mesh.n_parts(); ++part)
      {
        inflow_samplers.emplace_back(
          equation.inflow[part],
          schedule.mesh.nodes(schedule.inlets.data() + schedule.first_inlet_of_part[part],
                              schedule.n_inlets_on(part)));
        inflow_changes = inflow_changes || equation.inflow[part].depends_on_time();
      }
  }

  void
  Forcing::move_to(const StepSystem &system, const std::vector<Instant> &times)
  {
    if (!is_sampled || source_changes)
      sample_source(system, times);
    if (!is_sampled || inflow_changes)
      {
        const Element &element = schedule.mesh.element;
        inflow.assign(times.size() * element.n_face_nodes * schedule.n_boundary_inlets(), 0.);
        inflow_rates.assign(schedule.mesh.n_parts(), 0.);
        for (int part = 0; part < schedule.mesh.n_parts(); ++part)
          for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
            sample_inflow(system, part, time_node, times[time_node]);
      }
    if (fixed && (!is_sampled || fixed->change))
      fixed->move_to(times);
    is_sampled = true;
  }

  void
  Forcing::sample_source(const StepSystem &system, const std::vector<Instant> &times)
  {
    if (!source_sampler)
      {
        for (int cell = 0; cell < schedule.mesh.n_cells() && !equation.reaction.is_zero(); ++cell)
          if (system.reaction.acts_in(cell))
            return equilibrium_range.include(0.);
        return;
      }

    while (sources.n_distinct() < (equation.source.depends_on_time() ? system.n_time_nodes() : 1))
      sources.push_back(schedule.layout.make_field());
    const BatchTables tables    = schedule.tables();
    const auto        integrate = integrator_for(schedule.layout.lanes);
    Range             range;
    source_rate = 0;
    for (int time_node = 0; time_node < sources.n_distinct(); ++time_node)
      {
        double     *values   = sources[time_node].data();
        long double integral = 0;
        source_sampler->evaluate(
          times[time_node], values, [&](const std::size_t first, const std::size_t end) {
            for (std::size_t batch = first; batch < end; ++batch)
              integral +=
                integrate(tables, schedule.mesh.element, values, static_cast<long>(batch), range);
          });
        if (!std::isfinite(integral))
          source_sampler->finite_values(times[time_node]); // throws, naming the place
        source_rate += (sources.n_distinct() > 1 ? system.time_rule.weights[time_node] : 1) *
                       static_cast<double>(integral);
      }

    if (system.inverse_dt == 0)
      drop_undrained_source(system);

    if (!equation.reaction.is_constant())
      for (int time_node = 0; time_node < (source_changes ? system.n_time_nodes() : 1); ++time_node)
        include_equilibria(system, time_node);
    else if (range.lower <= range.upper)
      for (const double extreme : {range.lower, range.upper})
        include_equilibrium(extreme, equation.reaction.value(), equilibrium_range);
  }

  void
  Forcing::drop_undrained_source(const StepSystem &system)
  {
    const Mesh &mesh = schedule.mesh;
    gross_source = undrained_source = 0;
    for (int cell = 0; cell < mesh.n_cells() && !system.is_constant(); ++cell)
      {
        const auto gain = [&](const int node) {
          return mesh.pores.mass(cell, node) * sources[0][schedule.layout.index(cell, node)];
        };
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          gross_source += std::abs(gain(node));
        for (const int node : system.undetermined_nodes(cell))
          {
            undrained_source += std::abs(gain(node));
            source_rate -= gain(node);
            sources[0][schedule.layout.index(cell, node)] = 0;
          }
      }
  }

  void
  Forcing::include_equilibria(const StepSystem &system, const int time_node)
  {
    for (const int cell : schedule.layout.cell_in_slot)
      for (int node = 0; node < schedule.mesh.element.n_nodes && cell != Layout::empty; ++node)
        include_equilibrium(source(time_node)[schedule.layout.index(cell, node)],
                            system.reaction(time_node, cell, node), equilibrium_range);
  }

  void
  Forcing::sample_inflow(const StepSystem &system,
                         const int         part,
                         const int         time_node,
                         const Instant    &instant)
  {
    const int           first        = schedule.first_inlet_of_part[part];
    const int           n_face_nodes = schedule.mesh.element.n_face_nodes;
    std::vector<double> fluxes;
    std::vector<bool>   leaves;
    for (int inlet = first; inlet < schedule.first_inlet_of_part[part + 1]; ++inlet)
      for (int k = 0; k < n_face_nodes; ++k)
        {
          fluxes.push_back(-system.face_flux(time_node, schedule.inlets[inlet].cell,
                                             schedule.inlets[inlet].face, k));
          leaves.push_back(fluxes.back() <= 0);
        }

    std::vector<double> values(fluxes.size());
    inflow_samplers[part].evaluate(instant, values.data());
    fit_to_given_bounds(equation, inflow_samplers[part], instant.time, values, leaves);
    for (std::size_t inlet = first, i = 0; i < values.size(); ++inlet)
      for (int k = 0; k < n_face_nodes; ++k, ++i)
        if (!leaves[i])
          {
            inflow[(inlet * system.n_time_nodes() + time_node) * n_face_nodes + k] = values[i];
            inflow_rates[part] += fluxes[i] * values[i];
            inflow_range.include(values[i]);
          }
  }

  std::vector<double>
  Forcing::supply(const StepSystem &system) const
  {
    const Element      &element = schedule.mesh.element;
    std::vector<double> rhs(std::size_t(schedule.mesh.n_cells()) * system.unknowns_per_cell());
    const auto row = [&](const std::size_t cell, const int time_node, const int node) -> double & {
      return rhs[(cell * system.n_time_nodes() + time_node) * element.n_nodes + node];
    };

    for (int time_node = 0; time_node < system.n_time_nodes() && !sources.empty(); ++time_node)
      schedule.layout.to_cell_order(sources[time_node], rhs.data() + time_node * element.n_nodes,
                                    system.unknowns_per_cell());

    const double *value = inflow.data();
    for (int inlet = 0; inlet < schedule.n_boundary_inlets(); ++inlet)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        for (int k = 0; k < element.n_face_nodes; ++k)
          {
            const auto [cell, face] = schedule.inlets[inlet];
            row(cell, time_node, element.face_node(face, k)) -=
              system.face_rate(time_node, cell, face, k) * *value++;
          }
    return rhs;
  }

  std::vector<double>
  Forcing::right_hand_side(const StepSystem &system, const Field &old) const
  {
    std::vector<double> rhs = supply(system);
    for (int cell = 0; cell < schedule.mesh.n_cells(); ++cell)
      for (int node = 0; node < schedule.mesh.element.n_nodes; ++node)
        rhs[std::size_t(cell) * system.unknowns_per_cell() + node] +=
          system.old_factor() * old[schedule.layout.index(cell, node)];
    if (fixed)
      fixed->add_to(system.n_time_nodes(), rhs);
    return rhs;
  }
} // namespace leeward
