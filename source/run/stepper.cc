#include <leeward/run/measures.h>
#include <leeward/run/stepper.h>

namespace leeward
{
  Stepper::Stepper(const Problem &problem, const Mesh &mesh, const NodalValues &values)
    : problem(problem)
    , mesh(mesh)
    , probes(find_points(mesh, problem.output.probes, problem.parameters.origin("Output/Probes")))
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
      {
        Species &added = species.emplace_back(problem, *equations[k], *carrier_of[k],
                                              equations[k]->names_species() ? &fields : nullptr);
        if (values.empty())
          added.set_initial_condition();
        else
          added.set_values(values[k]);
      }

    fields.views.resize(
      problem.reactions.networks.empty() ? count : Reactions::unknown_of_source(count, count));
    for (const ReactionNetwork &network : problem.reactions.networks)
      networks.emplace_back(problem, network, mesh, species, fields);
  }

  void
  Stepper::prepare_independent_species(const double time, const double dt, const Timings &timings)
  {
    for (Carrier &carrier : carriers)
      {
        const auto section = timings.section("Flow and plan");
        carrier.move_to(time, dt);
      }
    const auto section = timings.section("Data and blocks");
    fields.instants    = instants_of_step(carriers[0].time_rule.nodes, time, dt);
    for (Species &one : species)
      if (!one.equation.names_species())
        one.prepare(time, dt);
  }

  /// A species that names others sees their states here. Its step samples those data again.
  void
  Stepper::prepare(const double time, const double dt, const Timings &timings)
  {
    prepare_independent_species(time, dt, timings);
    for (std::size_t k = 0; k < species.size(); ++k)
      fields.views[k] = species[k].view(false);
    for (const int k : problem.reactions.chain)
      {
        species[k].prepare(time, dt);
        fields.views[k] = species[k].view(false);
      }
    for (const ReactionNetwork &network : problem.reactions.networks)
      for (const int k : network.species)
        species[k].prepare(time, dt);
  }

  std::vector<StepStatistics>
  Stepper::solve_all_species(const double time, const double dt)
  {
    std::vector<StepStatistics> results(species.size());
    const auto                  solve = [&](const std::size_t k) {
      results[k]      = species[k].solve(time, dt);
      fields.views[k] = species[k].view(true);
    };
    if (problem.species.size() > 1)
      Species::share_sweeps(species);
    for (std::size_t k = 0; k < species.size(); ++k)
      if (!species[k].equation.names_species())
        solve(k);
    for (const int k : problem.reactions.chain)
      {
        species[k].sample_again();
        solve(k);
      }
    for (NetworkSolver &network : networks)
      network.solve(time, dt, results);
    for (const Species &one : species)
      one.check_laws();
    return results;
  }

  PendingStep
  Stepper::step(const StepRecord &previous, const PlannedStep &planned, const Timings &timings)
  {
    PendingStep step;
    step.record.step  = previous.step + 1;
    step.record.cells = mesh.n_global_cells();
    step.is_chosen    = planned.is_chosen;
    if (std::isfinite(planned.length))
      {
        step.record.dt   = planned.length;
        step.record.time = planned.end;
      }

    // Backward Euler has no jump in time, so its error shows only against a step of half the
    // length.
    std::vector<StepStatistics> halves;
    NodalValues                 halfway;
    if (planned.is_chosen && problem.time_degree == 0)
      {
        prepare_independent_species(previous.time, planned.length / 2, timings);
        const auto section = timings.section("Solve and limit");
        halves             = solve_all_species(previous.time, planned.length / 2);
        for (Species &one : species)
          halfway.push_back(one.discard_solution());
      }
    prepare_independent_species(previous.time, planned.length, timings);

    const auto section = timings.section("Solve and limit");
    step.by_species    = solve_all_species(previous.time, planned.length);
    for (std::size_t k = 0; k < species.size(); ++k)
      {
        StepStatistics &statistics = step.by_species[k] =
          species[k].finish_step(std::move(step.by_species[k]));
        if (!halves.empty())
          statistics.solve.iterations += halves[k].solve.iterations;
        if (planned.is_chosen || problem.time_degree > 0)
          statistics.norms =
            species[k].measure_step(halfway.empty() ? nullptr : &halfway[k], planned.is_chosen);
        if (!planned.is_chosen)
          statistics.rates.courses = {};
        for (const PointInMesh &probe : probes)
          {
            statistics.probes.push_back(species[k].value_at(probe));
            for (int time_node = 0; time_node < problem.time_degree && planned.is_chosen;
                 ++time_node)
              statistics.earlier_probes.push_back(species[k].value_at(probe, time_node));
          }
      }
    return step;
  }

  void
  Stepper::take_back_step()
  {
    for (Species &one : species)
      one.take_back_step();
  }

  std::optional<Error>
  Stepper::find_overflow(const PendingStep &step, const std::function<std::string()> &when) const
  {
    for (std::size_t k = 0; k < species.size(); ++k)
      if (!std::isfinite(step.by_species[k].mass))
        return not_finite_error(mesh, species[k].values(), when());
    return std::nullopt;
  }

  double
  Stepper::fastest_wave(const Carrier &carrier, const double time)
  {
    // The laws learn the range of the data from a step, and this share of a cell is short enough.
    constexpr double trial_cfl = 1e-6;

    double speed = 0;
    for (Species &one : species)
      if (&one.carrier == &carrier)
        {
          if (one.nonlinear_laws() != nullptr && !one.is_prepared())
            if (const double rate = one.carrier.flow.largest_rate_at(time); rate > 0)
              prepare(time, problem.time.mode == Mode::steady ? infinity : trial_cfl / rate);
          speed = std::max(
            speed, one.nonlinear_laws() != nullptr ? one.nonlinear_laws()->fastest_wave() : 1);
        }
    return speed;
  }

  double
  Stepper::largest_rate_at(const Instant &instant)
  {
    double rate = 0;
    for (Carrier &carrier : carriers)
      rate =
        std::max(rate, carrier.flow.largest_rate_at(instant) * fastest_wave(carrier, instant.time));
    return rate;
  }

  double
  Stepper::largest_rate_reached()
  {
    double rate = 0;
    for (const Species &one : species)
      rate = std::max(rate, one.carrier.flow.largest_rate() * one.fastest_wave_reached());
    return rate;
  }

  NodalValues
  Stepper::values() const
  {
    NodalValues all;
    all.reserve(species.size());
    for (const Species &one : species)
      all.push_back(one.values());
    return all;
  }
} // namespace leeward
