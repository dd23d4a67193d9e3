#include "expression/calculus.h"
#include "limit/mass_restoration.h"
#include "scheme/batch/simd.h"
#include "scheme/fixed_values.h"
#include "scheme/forcing.h"

#include <numeric>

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
          range.include(Range{smallest_lane(select(occupied, lowest, broadcast<Pack>(infinity))),
                              largest_lane(select(occupied, highest, broadcast<Pack>(-infinity)))});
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

  Forcing::Forcing(const ScalarEquation &equation,
                   const StepSystem     &system,
                   const SpeciesFields  *species)
    : mixing(equation, system.mesh())
    , inflow(equation, system, mixing, false)
    , equation(equation)
    , layout(system.layout)
    , named(equation, system.flow, mixing)
    , named_courses(std::size_t(system.flow.n_parts) * system.n_time_nodes())
    , source_changes(equation.source.depends_on_time() || named.depends_on_time ||
                     equation.reaction.depends_on_time() || equation.pores_change())
    , boundary_changes(equation.flow_depends_on_time() ||
                       (system.diffusion != nullptr && system.diffusion->depends_on_time()))
    , species(species)
  {
    if (!named.exist && equation.reaction.is_constant() &&
        unknowns_in(*equation.source.formula).size() == 1)
      share_of_parent = linear_factor(*equation.source.formula);
    if (system.diffusion != nullptr)
      fixed.emplace(equation, system, mixing, true);
    if (!equation.source.is_zero())
      source_sampler.emplace(equation.source, species != nullptr ?
                                                species->nodes(layout.mesh, &layout) :
                                                layout.nodes());
    for (int part = 0; part < system.mesh().n_parts(); ++part)
      boundary_changes = boundary_changes || equation.boundary[part].value.depends_on_time() ||
                         equation.boundary[part].ambient.depends_on_time();
  }

  void
  Forcing::move_to(const StepSystem           &system,
                   const std::vector<Instant> &instants,
                   const Field                &state)
  {
    assert(&system.layout == &layout);
    if (!is_sampled || source_changes)
      sample_source(system, instants, state);
    if (!is_sampled || boundary_changes || named.depends_on_time)
      sample_boundary(system, instants);
    is_sampled = true;
  }

  void
  Forcing::sample_source(const StepSystem           &system,
                         const std::vector<Instant> &instants,
                         const Field                &state)
  {
    const bool differs_in_time = equation.source.depends_on_time() || named.depends_on_time ||
                                 (named.exist && equation.pores_change());
    parent = share_of_parent && system.inverse_dt > 0 ?
               &species->views[*unknowns_in(*equation.source.formula).begin()] :
               nullptr;
    parent = parent != nullptr && parent->layout == &layout ? parent : nullptr;
    while (parent == nullptr && (source_sampler || named.exist) &&
           sources.n_distinct() < (differs_in_time ? system.n_time_nodes() : 1))
      sources.push_back(layout.make_field());
    source_rate = gross_source = undrained_source = 0;
    if (source_sampler)
      sample_formula(system, instants);
    else
      for (int cell = 0; cell < layout.mesh.n_cells() && !equation.reaction.is_zero() &&
                         !(range.lower <= 0 && range.upper >= 0);
           ++cell)
        if (system.reaction.of_reaction.acts_in(cell) && !system.reaction.is_held(cell))
          range.include(0.);
    if (!named.exist)
      return;

    std::vector<double> rates;
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      {
        if (time_node < sources.n_distinct())
          {
            Field &values = sources[time_node];
            if (!source_sampler)
              std::fill_n(values.data(), values.size(), 0.);
            rates.assign(system.flow.n_parts, 0.);
            named.add(system, time_node, instants[time_node], state, values, rates, range);
          }
        for (std::size_t part = 0; part < rates.size(); ++part)
          named_courses[part * system.n_time_nodes() + time_node] = rates[part];
      }
    if (system.inverse_dt == 0)
      drop_undrained_source(system);
  }

  Range
  Forcing::given_values() const
  {
    Range all = inflow.given_values;
    all.include(named.given_values);
    if (fixed)
      all.include(fixed->given_values);
    return all;
  }

  void
  Forcing::sample_formula(const StepSystem &system, const std::vector<Instant> &instants)
  {
    const BatchTables tables    = layout.tables();
    const auto        integrate = integrator_for(layout.lanes);
    Range             extremes;
    const int         n_distinct =
      parent != nullptr || equation.pores_change() ? system.n_time_nodes() : sources.n_distinct();
    for (int time_node = 0; time_node < n_distinct; ++time_node)
      {
        long double integral    = 0;
        const auto  add_batches = [&](const long first, const long end) {
          for (long batch = first; batch < end; ++batch)
            integral += integrate(tables, layout.mesh.element, source(time_node), batch, extremes);
        };
        if (parent != nullptr)
          add_batches(0, layout.n_batches());
        else
          source_sampler->evaluate(instants[time_node], sources[time_node].data(), add_batches);
        if (equation.pores_change())
          integral =
            local_mass(system.flow.pores(time_node), layout.to_cell_order(source(time_node)));
        if (parent == nullptr && !std::isfinite(integral))
          source_sampler->finite_values(instants[time_node]); // throws, naming the place
        source_rate += source_factor() *
                       (n_distinct > 1 ? system.time_rule.weights[time_node] : 1) *
                       static_cast<double>(integral);
      }

    if (system.inverse_dt == 0)
      drop_undrained_source(system);

    if (!equation.reaction.is_constant())
      for (int time_node = 0; time_node < (source_changes ? system.n_time_nodes() : 1); ++time_node)
        for (const int cell : layout.cell_in_slot)
          for (int node = 0; node < layout.mesh.element.n_nodes && cell != Layout::empty &&
                             !system.reaction.is_held(cell);
               ++node)
            include_equilibrium(source(time_node)[layout.index(cell, node)],
                                system.reaction.of_reaction(time_node, cell, node), range);
    else if (extremes.lower <= extremes.upper)
      for (const double extreme : {extremes.lower, extremes.upper})
        include_equilibrium(source_factor() * extreme, equation.reaction.value(), range);
  }

  void
  Forcing::drop_undrained_source(const StepSystem &system)
  {
    const Mesh &mesh = layout.mesh;
    gross_source     = undrained_source;
    for (int cell = 0; cell < mesh.n_cells() && !system.has_constant_coefficients(); ++cell)
      {
        const auto gain = [&](const int node) {
          return mesh.pores.mass(cell, node) * sources[0][layout.index(cell, node)];
        };
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          gross_source += std::abs(gain(node));
        for (const int node : system.undetermined_nodes(cell))
          {
            undrained_source += std::abs(gain(node));
            source_rate -= gain(node);
            sources[0][layout.index(cell, node)] = 0;
          }
      }
  }

  void
  Forcing::sample_boundary(const StepSystem &system, const std::vector<Instant> &instants)
  {
    inflow.move_to(system, instants, range);
    if (fixed)
      fixed->move_to(system, instants, range);

    const std::vector<double> &weights = system.time_rule.weights;
    inflow_courses                     = named_courses;
    inflow.for_each_used(system, [&](const int time_node, const int cell, const int face,
                                     const int k, const double value) {
      inflow_courses[layout.mesh.across(cell, face).index * weights.size() + time_node] -=
        system.face_flux(time_node, cell, face, k) / weights[time_node] * system.carried(value);
    });
    inflow_rates.resize(system.flow.n_parts);
    for (std::size_t part = 0; part < inflow_rates.size(); ++part)
      inflow_rates[part] = std::inner_product(weights.begin(), weights.end(),
                                              &inflow_courses[part * weights.size()], 0.);
  }

  std::vector<double>
  Forcing::supply(const StepSystem &system) const
  {
    std::vector<double> rhs(system.n_unknowns());
    for (int time_node = 0; time_node < system.n_time_nodes() && source(0) != nullptr; ++time_node)
      for (int cell = 0; cell < layout.mesh.n_cells(); ++cell)
        {
          const double *values = source(time_node) + layout.index(cell, 0);
          for (int node = 0; node < layout.mesh.element.n_nodes; ++node)
            rhs[system.index(cell, time_node, node)] =
              source_factor() * values[node * layout.lanes];
        }

    add_inflow(system, rhs);
    return rhs;
  }

  void
  Forcing::add_inflow(const StepSystem &system, std::vector<double> &rhs) const
  {
    inflow.for_each_used(system, [&](const int time_node, const int cell, const int face,
                                     const int k, const double value) {
      const double mass = -layout.mesh.element.face_weights[k] *
                          system.flow.outward(time_node, cell, face, k) * system.carried(value);
      layout.mesh.for_each_term_of_trace(cell, face, k, [&](const int node, const double weight) {
        rhs[system.index(cell, time_node, node)] += layout.mesh.share_of_input(cell, node, weight) *
                                                    mass /
                                                    system.flow.pores(time_node).mass(cell, node);
      });
    });
  }

  std::vector<double>
  Forcing::right_hand_side(const StepSystem &system, const Field &old) const
  {
    std::vector<double> rhs = supply(system);
    for (int cell = 0; cell < layout.mesh.n_cells(); ++cell)
      for (int node = 0; node < layout.mesh.element.n_nodes; ++node)
        rhs[system.index(cell, 0, node)] +=
          system.old_factor() * old[layout.index(cell, node)] *
          (equation.pores_change() ?
             system.flow.old_pores().mass(cell, node) / system.flow.pores(0).mass(cell, node) :
             1);
    if (fixed)
      add_fixed_values(system, fixed->table, rhs);
    return rhs;
  }
} // namespace leeward
