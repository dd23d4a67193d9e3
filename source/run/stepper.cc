#include "model/flow_model.h"
#include "run/stepper.h"

namespace leeward
{
  Stepper::Stepper(const ProblemData &problem, const Mesh &mesh)
    : problem(problem)
    , mesh(mesh)
    , probes(find_points(
        mesh, problem.output.probes, problem.parameters.origin("Output/Probes"), mesh.time))
  {
    // Mobile carriers come first, so that the first one has the flow of the case.
    const int                           count = problem.n_components();
    std::vector<const ScalarEquation *> equations(count);
    std::vector<Carrier *>              carrier_of(count);
    for (const bool is_immobile : {false, true})
      {
        std::map<int, Carrier *> shared;
        for (int k = 0; k < count; ++k)
          if (const ScalarEquation &given = problem.equations[k]; given.is_immobile == is_immobile)
            {
              equations[k] =
                is_immobile ? &equations_at_rest.emplace_back(given.at_rest()) : &given;
              Carrier *&carrier = shared[problem.is_system ? k : mesh.twin_of_species(k)];
              if (carrier == nullptr)
                carrier = &carriers.emplace_back(problem, *equations[k], mesh.of_species(k));
              carrier_of[k] = carrier;
            }
      }

    for (int k = 0; k < count; ++k)
      species.emplace_back(problem, *equations[k], *carrier_of[k],
                           equations[k]->names_species() ? &fields : nullptr);

    for (Species &one : species)
      laws.push_back(one.laws ? &*one.laws : nullptr);
    fields.views.resize(count);
    for (const ReactionNetwork &network : problem.reactions.networks)
      networks.emplace_back(problem, network, mesh, species, fields);
  }

  States
  Stepper::initial_states()
  {
    States states(species.size());
    std::transform(species.begin(), species.end(), states.begin(),
                   std::mem_fn(&Species::initial_state));
    weigh_competitors(states, 0);
    return states;
  }

  Storages
  Stepper::storages(const States &states) const
  {
    Storages all = {mesh, laws, {}};
    for (const SpeciesState &state : states)
      all.bounds_of_u.push_back(problem.limiter != LimiterType::none ? state.bounds() : unbounded);
    return all;
  }

  void
  Stepper::weigh_competitors(States &states, const double time)
  {
    storages(states).show_competitors([&](const int k) { return states[k].in_cell_order(); },
                                      mesh.element.n_nodes);
    for (std::size_t k = 0; k < states.size(); ++k)
      if (species[k].equation.has_competitors())
        states[k].mass = species[k].mass_of(states[k], *mesh.of_species(k).pores_at(time));
  }

  Stepper::SpeciesSteps
  Stepper::begin_steps(const States  &states,
                       const double   time,
                       const double   dt,
                       const bool     solves,
                       const Timings &timings,
                       const bool     may_be_shortened)
  {
    for (Carrier &carrier : carriers)
      {
        const auto section = timings.section("Flow and plan");
        carrier.move_to(time, dt);
      }
    fields.instants = instants_of_step(carriers[0].time_rule.nodes, time, dt);

    SpeciesSteps steps(species.size());
    const auto   begin = [&](const std::size_t k) {
      const auto section = timings.section("Data and blocks");
      return &steps[k].emplace(species[k], states[k], time, dt);
    };
    const auto solve = [&](const std::size_t k) {
      const auto section = timings.section("Solve and limit");
      if (solves)
        steps[k]->solve();
      fields.views[k] = steps[k]->view();
    };

    std::vector<SpeciesStep *> independent;
    for (std::size_t k = 0; k < species.size(); ++k)
      if (!species[k].equation.names_species() && !species[k].equation.is_in_network)
        independent.push_back(begin(k));
    if (solves && problem.species.size() > 1)
      {
        const auto section = timings.section("Solve and limit");
        SpeciesStep::share_sweeps(independent);
      }
    for (std::size_t k = 0; k < species.size(); ++k)
      if (steps[k])
        solve(k);
    for (const int k : problem.reactions.chain)
      {
        begin(k);
        solve(k);
      }
    for (NetworkStep &network : networks)
      {
        std::vector<SpeciesStep *> members(network.network.species.size());
        std::transform(network.network.species.begin(), network.network.species.end(),
                       members.begin(), begin);
        const auto section = timings.section("Solve and limit");
        if (solves)
          network.solve(members, may_be_shortened);
      }
    return steps;
  }

  void
  Stepper::look_at_step(States &states, const double time, const double dt)
  {
    const SpeciesSteps steps = begin_steps(states, time, dt, false, {});
    for (std::size_t k = 0; k < states.size(); ++k)
      states[k] = steps[k]->old;
  }

  TakenStep
  Stepper::step(const States      &states,
                const StepRecord  &previous,
                const PlannedStep &planned,
                const Timings     &timings)
  {
    TakenStep    taken;
    PendingStep &pending = taken.pending;
    pending.record.step  = previous.step + 1;
    pending.record.cells = mesh.n_global_cells();
    pending.is_chosen    = planned.is_chosen;
    if (std::isfinite(planned.length))
      {
        pending.record.dt   = planned.length;
        pending.record.time = planned.end;
      }

    // Backward Euler has no jump in time, so its error shows only against a step of half the
    // length.
    TakenStep half;
    if (planned.is_chosen && problem.time_degree == 0)
      half = step(states, previous,
                  {planned.length / 2, previous.time + planned.length / 2, false, true}, timings);

    SpeciesSteps steps =
      begin_steps(states, previous.time, planned.length, true, timings, planned.may_be_shortened);
    const auto section = timings.section("Finish and measure");
    if (mesh.follows_water && mesh.model->is_layered)
      probes = locate_points(mesh, problem.output.probes, planned.end);
    for (std::size_t k = 0; k < species.size(); ++k)
      {
        const SpeciesState &next       = taken.states.emplace_back(steps[k]->finish());
        StepStatistics     &statistics = steps[k]->statistics;
        if (planned.is_chosen || problem.time_degree > 0)
          statistics.norms = steps[k]->measure(
            next, half.states.empty() ? nullptr : &half.states[k], planned.is_chosen);
        if (!half.states.empty())
          {
            const SolveReport &first_half = half.pending.by_species[k].solve;
            statistics.solve.iterations += first_half.iterations;
            if (!first_half.converged)
              statistics.solve.failed(first_half.failure);
          }
        if (!planned.is_chosen)
          statistics.rates.courses = {};
        for (const PointInMesh &probe : probes)
          {
            statistics.probes.push_back(next.value_at(probe, next.nodes->values));
            for (int time_node = 0; time_node < problem.time_degree && planned.is_chosen;
                 ++time_node)
              statistics.earlier_probes.push_back(
                next.value_at(probe, steps[k]->earlier_field(time_node)));
          }
        if (problem.output.looks_into_steps())
          taken.earlier_means.push_back(steps[k]->earlier_means());
        pending.by_species.push_back(std::move(statistics));
      }
    return taken;
  }

  double
  Stepper::fastest_wave(const States &states, const Carrier &carrier, const double time)
  {
    // The laws learn the range of the data from a step, and this share of a cell is short enough.
    constexpr double trial_cfl = 1e-6;

    double speed = 0;
    for (Species &one : species)
      if (&one.carrier == &carrier)
        {
          if (one.laws && !one.has_sampled())
            if (const double rate = one.carrier.flow.largest_rate_at(time); rate > 0)
              begin_steps(states, time,
                          problem.time.mode == Mode::steady ? infinity : trial_cfl / rate, false,
                          {});
          speed = std::max(speed, one.laws ? one.laws->fastest_wave() : 1);
        }
    return speed;
  }

  double
  Stepper::largest_rate_at(const States &states, const Instant &instant)
  {
    double rate = 0;
    for (Carrier &carrier : carriers)
      rate = std::max(rate, carrier.flow.largest_rate_at(instant) *
                              fastest_wave(states, carrier, instant.time));
    return rate;
  }

  double
  Stepper::largest_rate_reached(const States &reached) const
  {
    double rate = 0;
    for (std::size_t k = 0; k < species.size(); ++k)
      {
        std::optional<Laws> laws = species[k].laws;
        if (laws)
          laws->cover(reached[k].bounds(), reached[k].occurring_values());
        rate = std::max(rate,
                        species[k].carrier.flow.largest_rate() * (laws ? laws->fastest_wave() : 1));
      }
    return rate;
  }
} // namespace leeward
