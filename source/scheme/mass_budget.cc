#include "scheme/mass_budget.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// In blocks, to keep the round-off of a long sum out of the mass defect.
    double
    dot(const Field &a, const Field &b)
    {
      constexpr std::size_t block = 1024;
      long double           sum   = 0;
      for (std::size_t first = 0; first < a.size(); first += block)
        sum += std::transform_reduce(a.data() + first, a.data() + std::min(first + block, a.size()),
                                     b.data() + first, 0.);
      return static_cast<double>(sum);
    }
  } // namespace

  Field
  weighted_masses(const Layout                          &layout,
                  const PoreSpace                       &pores,
                  const std::function<double(int, int)> &factor)
  {
    const Mesh &mesh    = layout.mesh;
    Field       weights = layout.make_field();
    for (const int cell : layout.cell_in_slot)
      for (int node = 0; node < mesh.element.n_nodes && cell != Layout::empty; ++node)
        weights[layout.index(cell, node)] = pores.mass(cell, node) * factor(cell, node);
    return weights;
  }

  double
  MassRates::gain() const
  {
    return source - reaction - std::accumulate(outflows.begin(), outflows.end(), 0.);
  }

  void
  MassRates::close_through(const int part, const double stored)
  {
    const double      leaving      = gain() - stored;
    const std::size_t n_time_nodes = courses.others.size() / outflows.size();
    outflows[part] += leaving;
    std::for_each_n(&courses.others[part * n_time_nodes], n_time_nodes,
                    [leaving](double &rate) { rate += leaving; });
  }

  void
  MassRates::scale(const double factor)
  {
    source *= factor;
    reaction *= factor;
    turnover *= factor;
    for (std::vector<double> *masses :
         {&outflows, &carried_masses, &courses.carried, &courses.others})
      for (double &mass : *masses)
        mass *= factor;
  }

  MassBudget::MassBudget(const StepSystem &system)
    : laws(system.laws)
    , time_weights(system.time_rule.weights)
    , exits(system.n_time_nodes())
  {
    const Layout       &layout  = system.layout;
    const Mesh         &mesh    = system.mesh();
    MassRates::Courses &courses = of_flow.courses;
    of_flow.flows.resize(system.flow.n_parts);
    courses.leaving.resize(of_flow.flows.size() * exits.size());
    courses.carried.resize(courses.leaving.size());
    courses.other_volumes.resize(courses.leaving.size());

    const auto add_volume = [&](std::vector<double> &course, const int part, const int time_node,
                                const double volume) {
      of_flow.flows[part] += volume;
      course[part * exits.size() + time_node] += volume / time_weights[time_node];
    };
    system.for_each_node_on(
      system.graph.inflow, [&](const int time_node, const int cell, const int face, const int k) {
        add_volume(courses.other_volumes, mesh.across(cell, face).index, time_node,
                   std::min(system.face_flux(time_node, cell, face, k), 0.));
      });
    std::vector<long double> leaving_volumes(system.flow.n_parts);
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      {
        for (const auto &[part, cell, node, rate] : system.flow.sources(time_node))
          if (!system.flow.is_pump({part, cell, node, rate}))
            add_volume(courses.other_volumes, part, time_node, -time_weights[time_node] * rate);
        system.for_each_exit(
          time_node, [&](const int part, const int cell, const int node, const double rate) {
            const double volume = time_weights[time_node] * rate;
            exits[time_node].push_back({layout.index(cell, node), volume, part});
            add_volume(courses.leaving, part, time_node, volume);
            leaving_volumes[part] += volume;
          });
      }
    of_flow.leaving_volumes.assign(leaving_volumes.begin(), leaving_volumes.end());
    if (system.diffusion != nullptr)
      system.for_each_node_on(system.diffusion->fixed,
                              [&](const int time_node, const int cell, const int face, int) {
                                exchanges.emplace_back(mesh.across(cell, face).index, time_node);
                              });

    const Expression &reaction = system.reaction.of_reaction.expression;
    if (reaction.is_constant() && system.n_time_nodes() == 1)
      uniform_reaction = reaction.value();
    else if (!reaction.is_zero())
      for (int time_node = 0;
           time_node <
           (reaction.depends_on_time() || system.flow.pores_change() ? system.n_time_nodes() : 1);
           ++time_node)
        absorption.push_back(weighted_masses(
          layout, system.flow.pores(time_node), [&](const int cell, const int node) {
            return system.reaction.is_held(cell) ?
                     0 :
                     system.reaction.of_reaction(time_node, cell, node);
          }));
  }

  MassRates
  MassBudget::rates(const Forcing &forcing, const Field &old, const StepSolution &solution) const
  {
    MassRates           result  = of_flow;
    MassRates::Courses &courses = result.courses;
    courses.others              = forcing.inflow_courses;
    for (double &entering : courses.others)
      entering = -entering;

    std::vector<long double> outflows(result.flows.size());
    long double              reaction = 0;
    for (int time_node = 0; time_node < static_cast<int>(exits.size()); ++time_node)
      {
        for (const Exit &exit : exits[time_node])
          {
            const auto mass_from = [&](const Field &field) {
              return exit.flux *
                     (laws != nullptr ? laws->at(field[exit.index]).flux : field[exit.index]);
            };
            const double mass = mass_from(solution.fields[time_node]);
            outflows[exit.part] += mass;
            courses.carried[exit.part * exits.size() + time_node] +=
              (time_node == 0 ? mass_from(old) : mass) / time_weights[time_node];
          }
        if (!absorption.empty())
          reaction +=
            time_weights[time_node] * dot(absorption[time_node], solution.fields[time_node]);
      }
    result.carried_masses.assign(outflows.begin(), outflows.end());
    for (std::size_t i = 0; i < exchanges.size(); ++i)
      {
        const auto [part, time_node] = exchanges[i];
        outflows[part] += time_weights[time_node] * solution.fixed_fluxes[i];
        courses.others[part * exits.size() + time_node] += solution.fixed_fluxes[i];
      }
    if (uniform_reaction > 0)
      for (const BatchSummary &summary : solution.summaries)
        reaction += uniform_reaction * summary.mass;

    result.source   = forcing.source_rate;
    result.reaction = static_cast<double>(reaction);
    for (std::size_t part = 0; part < outflows.size(); ++part)
      result.outflows.push_back(static_cast<double>(outflows[part] - forcing.inflow_rates[part]));
    return result;
  }
} // namespace leeward
