#include "base/reduction.h"
#include "base/thresholds.h"
#include "limit/scaling.h"
#include "run/budget_closure.h"
#include "run/species_step.h"
#include "run/step_length.h"
#include "scheme/steady_state.h"
#include "solve/mixing_solver.h"
#include "solve/stagnant_nodes.h"

namespace leeward
{
  namespace
  {
    /// A species looks for partners among this many groups, so that the search stays linear.
    constexpr int most_open_groups = 64;

    double
    squared_distance(const Field &a, const Field &b, const Field &weights)
    {
      double sum = 0;
      for (std::size_t i = 0; i < a.size(); ++i)
        sum += weights[i] * (a[i] - b[i]) * (a[i] - b[i]);
      return sum;
    }

    void
    refuse_without_steady_state(const ProblemData    &problem,
                                const ScalarEquation &equation,
                                const StepSystem     &system)
    {
      if (equation.has_water(WaterKind::stored))
        throw problem.parameters.error(
          "Time/Mode",
          "the flow is not steady, since water comes from storage or goes there; choose "
          "a steady step with Data/Time, or use transient mode");
      if (const std::optional<std::string> reason = reason_against_steady_state(system))
        throw problem.parameters.error("Time/Mode",
                                       "the problem has no unique steady state: " + *reason +
                                         (system.diffusion != nullptr ?
                                            "; add a reaction or a Boundary/Value or Transfer" :
                                            "; add a reaction or a diffusivity") +
                                         ", or use transient mode");
    }

    /// Where a law fails, the values may run far away. The first such value tells the user most.
    void
    check_laws(const Laws &laws, const Range &reached)
    {
      constexpr double widening = 16;
      for (double reach = widening * (laws.typical_value() > 0 ? laws.typical_value() : 1);
           reach < reached.magnitude(); reach *= widening)
        laws.check({std::max(reached.lower, -reach), std::min(reached.upper, reach)});
      laws.check(reached);
    }
  } // namespace

  SpeciesStep::SpeciesStep(Species &species, SpeciesState start, const double time, const double dt)
    : species(species)
    , old(std::move(start))
    , problem(species.problem)
    , equation(species.equation)
    , mesh(species.mesh)
    , dt(dt)
    , instants(instants_of_step(species.carrier.time_rule.nodes, time, dt))
    , system(species.system_for(dt))
  {
    if (species.diffusion)
      species.diffusion->move_to(instants);
    if (fields().schedule != species.carrier.schedule())
      species.fields = std::make_unique<Species::Fields>(species);
    if (old.nodes->schedule != fields().schedule)
      old.nodes = species.state_of(old.in_cell_order(), old.record, time).nodes;

    if (species.holding)
      hold_old_state(time);

    BoundHistory &history  = old.record.bound_history;
    history.has_divergence = history.has_divergence || system.flow.has_divergence() ||
                             equation.has_water(WaterKind::evaporated) ||
                             equation.squeezes_solids() || system.flow.has_inert_storage;
    fields().forcing.mixing.values.clear();
    sample();

    // A competitor can displace a species, or make room for it, without any limit but its sign.
    if (equation.has_competitors())
      history.data.include(Range{history.data.lower < 0 ? -infinity : 0, infinity});

    // A pipeline without cycles never needs that range, and must not wait for it.
    if (species.laws ||
        (problem.has_local_bounds && (!fields().schedule->is_pipelined || mesh.is_periodic())))
      occurring = old.occurring_values();
    cover_laws();

    // The species that the data name may change before the step is solved.
    if (!equation.names_species() && !equation.is_in_network)
      prepare_solver();
  }

  /// A held value that jumps would otherwise look like a step that is far too long.
  void
  SpeciesStep::hold_old_state(const double time)
  {
    species.holding->move_to(instants);
    Field held = system.layout.make_field();
    std::copy_n(old.nodes->values.data(), held.size(), held.data());
    if (mesh.communicator.any(species.holding->impose(system.layout, 0, held)))
      old.nodes = species.state_of(system.layout.to_cell_order(held), {}, time).nodes;
  }

  void
  SpeciesStep::sample()
  {
    species.reaction.move_to(instants);
    if (species.holding)
      species.reaction.hold(*species.holding, system);
    if (problem.time.mode == Mode::steady && !equation.reaction.names_unknowns() &&
        !equation.is_in_network && !species.has_sampled())
      refuse_without_steady_state(problem, equation, system);
    if (species.length_of_budget != dt || species.has_changing_system())
      {
        species.budget.emplace(system);
        species.length_of_budget = dt;
        species.length_of_solver = 0;
      }
    if (fields().forcing.is_outdated())
      sample_forcing();
    record_data();
    old.record.entered_sides |= species.entered_sides;
  }

  void
  SpeciesStep::sample_forcing()
  {
    Forcing &forcing = fields().forcing;
    mesh.communicator.together([&] { forcing.move_to(system, instants, old.nodes->values); });
    species.data.include(forcing.range);
    species.given_values.include(forcing.given_values());
    Reduction reduction;
    reduction.hull(species.data);
    reduction.hull(species.given_values);
    reduction.run(mesh.communicator);
    record_data();

    unsigned int parts = 0;
    for (int part = 0; part < std::min(mesh.n_parts(), SpeciesRecord::n_tracked_parts); ++part)
      parts |= system.graph.inflow.count_on(part) > 0 ? 1U << part : 0;
    species.entered_sides |= mesh.communicator.bitwise_or(parts);
  }

  void
  SpeciesStep::record_data()
  {
    old.record.bound_history.data.include(species.data);
    old.record.given_values.include(species.given_values);
  }

  void
  SpeciesStep::cover_laws()
  {
    if (species.laws)
      species.laws->cover(old.bounds(), occurring);
  }

  void
  SpeciesStep::prepare_solver()
  {
    if (species.length_of_solver != dt)
      species.solver->prepare(system, *fields().schedule);
    species.length_of_solver = dt;
  }

  void
  SpeciesStep::claim_storage()
  {
    StepSolution &solution = fields().solution;
    for (const std::shared_ptr<SpeciesState::Nodes> &nodes : fields().recent)
      if (solution.fields.back().data() == nullptr && nodes.use_count() == 1)
        {
          std::swap(solution.fields.back(), nodes->values);
          std::swap(solution.summaries, nodes->summaries);
        }
    if (solution.fields.back().data() != nullptr)
      return;
    solution.fields.back() = system.layout.make_field();
    solution.summaries.resize(system.layout.n_batches());
  }

  void
  SpeciesStep::share_sweeps(const std::vector<SpeciesStep *> &steps)
  {
    std::vector<std::pair<const Species *, std::vector<Sweep *>>> groups;
    for (SpeciesStep *step : steps)
      {
        step->claim_storage();
        const Species &one   = step->species;
        Sweep         *sweep = one.equation.mixtures.empty() && !one.holding ?
                                 one.solver->start(step->step_data(), step->fields().solution) :
                                 nullptr;
        if (sweep == nullptr || !sweep->can_be_joint())
          continue;
        const auto recent =
          groups.end() - std::min<std::ptrdiff_t>(groups.size(), most_open_groups);
        const auto group = std::find_if(recent, groups.end(), [&](const auto &known) {
          return &known.first->carrier == &one.carrier &&
                 are_equal(known.first->equation.reaction.formula, one.equation.reaction.formula) &&
                 known.second.size() < most_joint_sweeps;
        });
        (group != groups.end() ? *group : groups.emplace_back(&one, std::vector<Sweep *>()))
          .second.push_back(sweep);
      }
    for (const auto &[first, sweeps] : groups)
      if (sweeps.size() > 1)
        Sweep::run_jointly(sweeps);
  }

  void
  SpeciesStep::solve()
  {
    prepare_solver();
    claim_storage();

    // The limiter `sweep` acts within the solver.
    note_solution(equation.mixtures.empty() ?
                    species.solver->solve(step_data(), fields().solution) :
                    solve_mixed());
  }

  void
  SpeciesStep::note_solution(const SolveReport &report)
  {
    statistics.solve = report;
    is_solved        = true;
    statistics.has_opposed_bound =
      old.record.bound_history.opposes(equation, statistics.solve.unlimited_means);
    statistics.rates =
      species.budget->rates(fields().forcing, old.nodes->values, fields().solution);
  }

  MixedSpecies
  SpeciesStep::as_mixed()
  {
    return {system, old.nodes->values, [this] { return old.bounds(); }, fields().solution,
            fields().forcing.mixing};
  }

  SolveReport
  SpeciesStep::solve_mixed()
  {
    const auto solve_once = [&] {
      sample_forcing();
      cover_laws();
      const SolveReport report = species.solver->solve(step_data(), fields().solution);
      is_solved                = true;
      return report;
    };
    const SolveReport report =
      solve_with_mixing({as_mixed()}, problem.solver.for_equation(equation), solve_once);

    // The budget then has exactly what has left, and its closure makes the solution follow.
    if (report.converged)
      sample_forcing();
    return report;
  }

  SpeciesFields::View
  SpeciesStep::view() const
  {
    SpeciesFields::View result = {&system.layout, {}};
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      result.fields[time_node] =
        (is_solved ? fields().solution.fields[time_node] : old.nodes->values).data();
    return result;
  }

  SpeciesState
  SpeciesStep::finish()
  {
    const Kernels &kernels  = species.carrier.kernels;
    const Range    bounds   = old.bounds();
    StepSolution  &solution = fields().solution;
    Field         &at_end   = solution.fields.back();
    if (species.laws && !std::isfinite(bounds.upper - bounds.lower))
      check_laws(*species.laws, mesh.communicator.hull(range_of_batches(solution.summaries)));

    // Give values to the nodes that a steady equation leaves open, and to those on the axis.
    const Range kept = problem.limiter == LimiterType::sweep ? bounds : unbounded;
    if (problem.time.mode == Mode::steady)
      extrapolate_stagnant_nodes(system, kernels, kept, bounds, solution);
    extrapolate_to_axis(system, kernels, kept, bounds, solution);

    // The paper's limiters follow the solve.
    const auto solve_low_order = [this](const StepSystem &low_order_system,
                                        StepSolution     &low_order) {
      if (species.length_of_low_order_solver != dt)
        species.low_order_solver->prepare(low_order_system, *fields().schedule);
      species.length_of_low_order_solver = dt;
      StepData data                      = step_data();
      data.is_repeated                   = false;
      statistics.solve.add(species.low_order_solver->solve(data, low_order));
    };
    if (problem.limiter == LimiterType::scaling)
      scale_field(kernels.limiter, system.layout, bounds, at_end, solution.summaries);
    else if (problem.limiter == LimiterType::fct)
      statistics.used_fct =
        species.fct->apply(system, bounds, solve_low_order, solution, statistics.rates);

    const bool holds = species.holding && species.holding->holds_any;
    for (int time_node = 0; holds && time_node < system.n_time_nodes(); ++time_node)
      species.holding->impose(system.layout, time_node, solution.fields[time_node]);
    if (holds)
      summarize_again(kernels.limiter, system.layout, bounds, at_end, solution.summaries);
    else if (statistics.solve.is_unbalanced)
      statistics.solve.repaired_rate +=
        BudgetClosure{system,
                      kernels.limiter,
                      bounds,
                      old.mass,
                      fields().forcing.mixing.lost_shares(statistics.rates.carried_masses,
                                                          fields().forcing.inflow_rates),
                      solution,
                      statistics.rates}
          .close(problem.solver.tolerance);
    if (problem.time.mode == Mode::pseudo_time)
      statistics.squared_change = squared_distance(old.nodes->values, at_end, fields().masses);

    // The last time node becomes the state.
    SpeciesState next = old;
    next.nodes        = fields().recent[fields().recent[0] == old.nodes ? 1 : 0] =
      std::make_shared<SpeciesState::Nodes>(SpeciesState::Nodes{
        fields().schedule, std::exchange(at_end, {}), std::exchange(solution.summaries, {})});
    next.mass = species.mass_of(next, system.flow.pores(system.n_time_nodes() - 1));
    if (holds)
      {
        statistics.rates.close_through(equation.wells.back().part,
                                       system.inverse_dt * (next.mass - old.mass));
        statistics.solve.repaired_rate = 0;
      }
    statistics.rates.scale(equation.mass_factor);
    statistics.describe(next);
    statistics.projection_change = system.flow.projection_change();
    return next;
  }

  StepNorms
  SpeciesStep::measure(const SpeciesState &next,
                       const SpeciesState *halfway,
                       const bool          with_highest_modes) const
  {
    const StepSolution &solution = fields().solution;
    const SpeciesState  middle =
      halfway == nullptr || halfway->nodes->schedule == fields().schedule ?
         SpeciesState() :
         species.state_of(halfway->in_cell_order(), {}, instants.back().time - dt / 2);
    const double     *unlimited = halfway == nullptr ?
                                    solution.unlimited_start.data() :
                                    (middle.nodes ? middle : *halfway).nodes->values.data();
    const double     *first     = halfway != nullptr || solution.has_whole_unlimited_start ?
                                    unlimited :
                                    solution.fields[0].data();
    const std::size_t last      = solution.fields.size() - 1;
    const double size  = std::max({statistics.values.magnitude(), old.record.run_values.magnitude(),
                                   old.record.given_values.magnitude(), threshold::vanishing_value});
    StepNorms    norms = species.carrier.kernels.measure_step(
         {system.layout.tables(), next.nodes->summaries.data(), old.nodes->values.data(), first,
       last > 1 ? solution.fields[last - 1].data() : first, next.nodes->values.data(), unlimited,
          halfway != nullptr, 1 / size,
       with_highest_modes ? mesh.element.rule.highest_mode.data() : nullptr,
          species.diffusion && problem.adaptivity.moves()});
    for (double *norm : norms.all())
      *norm *= size;
    return norms;
  }

  std::vector<double>
  SpeciesStep::earlier_means() const
  {
    std::vector<double> means;
    for (int time_node = 0; time_node + 1 < system.n_time_nodes(); ++time_node)
      {
        const std::vector<double> values = system.layout.to_cell_order(earlier_field(time_node));
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            const double *own            = &values[std::size_t(cell) * mesh.element.n_nodes];
            const auto [lowest, highest] = std::minmax_element(own, own + mesh.element.n_nodes);
            means.push_back(
              std::clamp(system.flow.pores(time_node).mean(cell, own), *lowest, *highest));
          }
      }
    return means;
  }
} // namespace leeward
