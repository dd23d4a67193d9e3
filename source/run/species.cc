#include <leeward/adapt/mass_restoration.h>
#include <leeward/base/huge_pages.h>
#include <leeward/base/reduction.h>
#include <leeward/base/thresholds.h>
#include <leeward/expression/calculus.h>
#include <leeward/limiter/scaling.h>
#include <leeward/run/species.h>
#include <leeward/run/step_length.h>
#include <leeward/scheme/steady_state.h>
#include <leeward/solver/mixing_solver.h>
#include <leeward/solver/stagnant_nodes.h>
#include <leeward/sweep/sweep.h>

#include <utility>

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

    /// Most sets are empty, and portable code counts bits by a call.
    int
    count_lanes(const std::uint8_t lanes)
    {
      return lanes == 0 ? 0 : __builtin_popcount(lanes);
    }
  } // namespace

  std::vector<double>
  sample_state(const Expression &state, const ScalarEquation &equation, const Mesh &mesh)
  {
    std::vector<double> values = zeros_on_huge_pages(mesh.nodes().size());
    mesh.communicator.together([&] {
      Sampler sampler(state, mesh.nodes());
      sampler.evaluate(0, values.data());
      fit_to_given_bounds(given_bounds(equation), sampler, 0, values);
    });
    return values;
  }

  Species::Fields::Fields(const Problem        &problem,
                          const ScalarEquation &equation,
                          const Carrier        &carrier,
                          const StepSystem     &system,
                          const SpeciesFields  *others)
    : schedule(carrier.schedule())
    , forcing(equation, system, others)
    , state(layout().make_field())
    , solution(layout(), carrier.time_rule.size)
  {
    if (problem.time.mode == Mode::pseudo_time)
      masses = weighted_masses(layout(), [](int, int) { return 1.; });
  }

  Species::Species(const Problem        &problem,
                   const ScalarEquation &equation,
                   Carrier              &carrier,
                   const SpeciesFields  *others)
    : equation(equation)
    , carrier(carrier)
    , problem(problem)
    , mesh(carrier.flow.mesh)
    , others(others)
    , laws(equation.laws)
    , reaction(equation.reaction, carrier.flow, others)
    , diffusion(equation.diffuses() ? std::make_unique<Diffusion>(equation, carrier.flow) : nullptr)
    , fields(std::make_unique<Fields>(
        problem, equation, carrier, system_for(*carrier.schedule(), infinity), others))
    , solver(StepSolver::create(mesh,
                                problem.solver.for_equation(equation),
                                carrier.kernels,
                                problem.limiter == LimiterType::sweep,
                                counters,
                                equation.diffuses(),
                                laws.has_value()))
  {
    if (problem.limiter == LimiterType::fct)
      {
        if (!carrier.flow.uniform_velocity())
          throw problem.parameters.error("Limiter/Type",
                                         "'fct' needs Cartesian cells with the axes of space, and "
                                         "no wall across the flow; use the limiter 'sweep'");
        fct.emplace(fields->layout(), fields->schedule->graph, carrier.kernels.limiter);
        low_order_solver =
          StepSolver::create(mesh, problem.solver, carrier.kernels, false, counters);
      }
  }

  void
  Species::set_initial_condition()
  {
    if (problem.time.mode == Mode::steady)
      return;
    set_values(sample_state(equation.initial_condition, equation, mesh));
    const Range values = mesh.communicator.hull(statistics().values);
    record.bound_history.data.include(values);
    if (problem.time.mode == Mode::transient || !equation.initial_condition.is_zero())
      record.given_values.include(values);
  }

  void
  Species::set_values(const std::vector<double> &values)
  {
    assert(values.size() == mesh.nodes().size());
    fields->layout().from_cell_order(values.data(), fields->state);
    summarize_state();
  }

  void
  Species::take_back_step()
  {
    std::swap(fields->state, fields->solution.fields.back());
    summarize_state();
  }

  void
  Species::summarize_state()
  {
    summarize_field(carrier.kernels.limiter, fields->layout(), unbounded, fields->state,
                    fields->solution.summaries);
    weigh_state();
  }

  double
  Species::value_at(const PointInMesh &point, const std::optional<int> time_node) const
  {
    if (point.cell < 0)
      return 0;

    const std::vector<Field> &solved  = fields->solution.fields;
    const Field              &field   = !time_node      ? fields->state :
                                        *time_node == 0 ? solved.back() :
                                                          solved[*time_node];
    double                    value   = 0;
    Range                     allowed = bounds();
    for (int node = 0; node < mesh.element.n_nodes; ++node)
      {
        const double nodal = field[fields->layout().index(point.cell, node)];
        value += point.weights[node] * nodal;
        allowed.include(nodal);
      }
    return std::clamp(value, allowed.lower, allowed.upper);
  }

  StepSystem
  Species::system_for(const Schedule &schedule, const double dt) const
  {
    return {schedule.layout, schedule.graph, carrier.flow,    reaction,        carrier.time_rule,
            1 / dt,          false,          diffusion.get(), nonlinear_laws()};
  }

  void
  Species::prepare(const double time, const double dt)
  {
    carrier.move_to(time, dt);
    const bool is_same_step = prepared && prepared->time == time && prepared->dt == dt;
    const bool is_same_plan = is_same_step && fields->schedule == carrier.schedule();
    if (is_same_plan && prepared->is_sampled)
      return;
    const bool                  is_repeated = is_same_plan && prepared->is_repeated;
    std::optional<PreparedStep> step        = std::exchange(prepared, std::nullopt);
    const std::vector<Instant>  instants    = instants_of_step(carrier.time_rule.nodes, time, dt);
    reaction.move_to(instants);
    if (diffusion && !is_same_step)
      diffusion->move_to(instants);
    if (fields->schedule != carrier.schedule())
      {
        const std::vector<double> kept = values();
        fields                         = std::make_unique<Fields>(problem, equation, carrier,
                                          system_for(*carrier.schedule(), infinity), others);
        set_values(kept);
      }
    record.bound_history.has_divergence = record.bound_history.has_divergence ||
                                          carrier.flow.has_divergence() ||
                                          equation.has_water(WaterKind::evaporated);

    const StepSystem system = system_for(*fields->schedule, dt);
    if (problem.time.mode == Mode::steady && !equation.reaction.names_unknowns())
      refuse_without_steady_state(system);
    if (!step || step->dt != dt || has_changing_system())
      {
        is_solver_prepared = false;
        step               = {time, dt, MassBudget(system)};
      }
    if (!is_same_step)
      fields->forcing.mixing.values.clear();
    if (fields->forcing.is_outdated())
      update_forcing(system, instants);

    // A pipeline without cycles never needs that range, and must not wait for it.
    if (!is_same_step && (laws || (problem.has_local_bounds &&
                                   (!fields->schedule->is_pipelined || mesh.is_periodic()))))
      occurring = occurring_values();
    if (laws)
      laws->cover(bounds(), occurring);

    // The species that the data name may change before the step is solved.
    if (!equation.names_species())
      prepare_solver(system);

    step->time        = time;
    step->is_sampled  = true;
    step->is_repeated = is_repeated;
    prepared          = std::move(step);
  }

  void
  Species::prepare_solver(const StepSystem &system)
  {
    if (!is_solver_prepared)
      solver->prepare(system, *fields->schedule);
    is_solver_prepared = true;
  }

  void
  Species::sample_again()
  {
    if (prepared)
      prepared->is_sampled = false;
  }

  Range
  Species::occurring_values() const
  {
    Range all = record.given_values;
    all.include(range_of_batches(fields->solution.summaries));
    all.include(record.run_values);

    // A default inflow and a reaction lead to 0. The values s / beta may lie far beyond all that
    // occur.
    if (const Range &data = record.bound_history.data; data.lower <= 0 && data.upper >= 0)
      all.include(0.);
    return mesh.communicator.hull(all);
  }

  void
  Species::refuse_without_steady_state(const StepSystem &system) const
  {
    if (equation.has_water(WaterKind::stored))
      throw problem.parameters.error(
        "Time/Mode", "the flow is not steady, since water comes from storage or goes there; choose "
                     "a steady step with Data/Time, or use transient mode");
    if (const std::optional<std::string> reason = reason_against_steady_state(system))
      throw problem.parameters.error(
        "Time/Mode", "the problem has no unique steady state: " + *reason +
                       (diffusion ? "; add a reaction or a Boundary/Value or Transfer" :
                                    "; add a reaction or a diffusivity") +
                       ", or use transient mode");
  }

  double
  Species::undrained_share() const
  {
    const double undrained = mesh.communicator.sum(fields->forcing.undrained_source);
    return undrained > 0 ? undrained / mesh.communicator.sum(fields->forcing.gross_source) : 0;
  }

  double
  Species::negligible_variation() const
  {
    Range known = record.given_values;
    known.include(record.run_values);
    return threshold::certain_total * std::max(known.upper - known.lower, 0.);
  }

  void
  Species::update_forcing(const StepSystem &system, const std::vector<Instant> &instants)
  {
    Forcing &forcing = fields->forcing;
    mesh.communicator.together([&] { forcing.move_to(system, instants, fields->state); });
    Range     all   = forcing.range;
    Range     given = forcing.given_values();
    Reduction reduction;
    reduction.hull(all);
    reduction.hull(given);
    reduction.run(mesh.communicator);
    record.bound_history.data.include(all);
    record.given_values.include(given);

    unsigned int parts = 0;
    for (int part = 0; part < std::min(mesh.n_parts(), SpeciesRecord::n_tracked_parts); ++part)
      parts |= system.graph.inflow.count_on(part) > 0 ? 1U << part : 0;
    record.entered_sides |= mesh.communicator.bitwise_or(parts);
  }

  void
  Species::share_sweeps(std::deque<Species> &species)
  {
    std::vector<std::pair<const Species *, std::vector<Sweep *>>> groups;
    for (Species &one : species)
      if (Sweep *sweep = one.equation.names_species() || !one.equation.mixtures.empty() ?
                           nullptr :
                           one.solver->start(one.step_data(), one.fields->solution);
          sweep != nullptr && sweep->can_be_joint())
        {
          const Formula::Pointer &reaction = one.equation.reaction.formula;
          const auto              recent =
            groups.end() - std::min<std::ptrdiff_t>(groups.size(), most_open_groups);
          auto group = std::find_if(recent, groups.end(), [&](const auto &known) {
            return &known.first->carrier == &one.carrier &&
                   are_equal(known.first->equation.reaction.formula, reaction) &&
                   known.second.size() < most_joint_sweeps;
          });
          (group != groups.end() ? *group : groups.emplace_back(&one, std::vector<Sweep *>()))
            .second.push_back(sweep);
        }
    for (const auto &[first, sweeps] : groups)
      if (sweeps.size() > 1)
        Sweep::run_jointly(sweeps);
  }

  StepStatistics
  Species::solve(const double time, const double dt)
  {
    // 1. Sample the flow, the coefficients and the data, and build what the solver needs of them.
    prepare(time, dt);
    const StepSystem system   = system_for(*fields->schedule, dt);
    const StepData   data     = step_data();
    StepSolution    &solution = fields->solution;
    prepare_solver(system);

    // 2. Solve for all time nodes. The limiter `sweep` acts within the solver.
    StepStatistics result;
    result.solve = equation.mixtures.empty() ? solver->solve(data, solution) : solve_mixed(system);
    prepared->is_repeated    = equation.is_in_network;
    result.has_opposed_bound = record.bound_history.opposes(equation, result.solve.unlimited_means);

    // 3. Measure what came and went, for the mass budget.
    result.rates = prepared->budget.rates(data.forcing, data.old, solution);
    return result;
  }

  SolveReport
  Species::solve_mixed(const StepSystem &system)
  {
    const std::vector<Instant> instants =
      instants_of_step(carrier.time_rule.nodes, prepared->time, prepared->dt);
    const SolveReport report = solve_with_mixing(
      system, step_data(), problem.solver.for_equation(equation),
      [&] {
        update_forcing(system, instants);
        if (laws)
          laws->cover(bounds(), occurring);
        summarize_state();
        const SolveReport one = solver->solve(step_data(), fields->solution);
        prepared->is_repeated = true;
        return one;
      },
      fields->solution, fields->forcing.mixing);

    // The budget then has exactly what has left, and its closure makes the solution follow.
    if (report.converged)
      update_forcing(system, instants);
    return report;
  }

  BudgetClosure
  Species::closure_of(const StepSystem &system, MassRates &rates)
  {
    return {system,
            carrier.kernels.limiter,
            bounds(),
            mass_of_state,
            fields->forcing.mixing.lost_shares(rates.carried_masses, fields->forcing.inflow_rates),
            fields->solution,
            rates};
  }

  StepStatistics
  Species::finish_step(StepStatistics result)
  {
    const StepSystem system   = system_for(*fields->schedule, prepared->dt);
    const StepData   data     = step_data();
    StepSolution    &solution = fields->solution;
    Field           &at_end   = solution.fields.back();

    // 4. Give values to the nodes that a steady equation leaves open, and to those on the axis.
    const Range kept = problem.limiter == LimiterType::sweep ? data.bounds : unbounded;
    if (problem.time.mode == Mode::steady)
      extrapolate_stagnant_nodes(system, carrier.kernels, kept, data.bounds, solution);
    extrapolate_to_axis(system, carrier.kernels, kept, data.bounds, solution);

    // 5. Apply the paper's limiters, which follow the solve.
    if (problem.limiter == LimiterType::scaling)
      scale_field(carrier.kernels.limiter, system.layout, data.bounds, at_end, solution.summaries);
    else if (problem.limiter == LimiterType::fct)
      result.used_fct = fct->apply(
        system, data.bounds,
        [&](const StepSystem &low_order_system, StepSolution &low_order) {
          result.solve.add(solve_low_order(low_order_system, low_order));
        },
        solution, result.rates);

    // 6. Restore the mass that an iteration has kept only to its tolerance.
    if (result.solve.is_unbalanced)
      {
        BudgetClosure closure = closure_of(system, result.rates);
        closure.close(problem.solver.tolerance);
        result.solve.repaired_rate += closure.repaired_rate;
      }

    // 7. The last time node becomes the state. The old state stays, for take_back_step().
    if (problem.time.mode == Mode::pseudo_time)
      result.squared_change = squared_distance(fields->state, at_end, fields->masses);
    std::swap(fields->state, at_end);
    weigh_state();
    result.rates.scale(equation.mass_factor);
    return statistics(result);
  }

  std::vector<double>
  Species::discard_solution()
  {
    summarize_state();
    return fields->layout().to_cell_order(fields->solution.fields.back());
  }

  StepNorms
  Species::measure_step(const std::vector<double> *halfway, const bool with_highest_modes) const
  {
    const StepSolution &solution = fields->solution;
    Field               middle   = halfway != nullptr ? fields->layout().make_field() : Field();
    if (halfway != nullptr)
      fields->layout().from_cell_order(halfway->data(), middle);

    const double size =
      std::max({range_of_batches(solution.summaries).magnitude(), record.run_values.magnitude(),
                record.given_values.magnitude(), threshold::vanishing_value});
    const std::size_t last  = solution.fields.size() - 1;
    const double *unlimited = halfway != nullptr ? middle.data() : solution.unlimited_start.data();
    const double *first     = halfway != nullptr || solution.has_whole_unlimited_start ?
                                unlimited :
                                solution.fields[0].data();
    NormTask      task      = {fields->layout().tables(),
                               solution.summaries.data(),
                               solution.fields[last].data(),
                               first,
                     last > 1 ? solution.fields[last - 1].data() : first,
                               fields->state.data(),
                               unlimited,
                               halfway != nullptr,
                               1 / size,
                     with_highest_modes ? mesh.element.rule.highest_mode.data() : nullptr,
                               diffusion && problem.adaptivity.moves()};
    StepNorms     norms     = carrier.kernels.measure_step(task);
    for (double *norm : norms.all())
      *norm *= size;
    return norms;
  }

  double
  Species::fastest_wave_reached() const
  {
    if (!laws)
      return 1;
    Laws later = *laws;
    later.cover(bounds(), occurring_values());
    return later.fastest_wave();
  }

  void
  Species::correct_solution(StepStatistics &result, const double slack)
  {
    const StepSystem system  = system_for(*fields->schedule, prepared->dt);
    BudgetClosure    closure = closure_of(system, result.rates);
    closure.clip_and_close(problem.limiter == LimiterType::none ? unbounded : bounds(), slack);
    result.solve.repaired_rate += closure.repaired_rate;
  }

  void
  Species::check_laws() const
  {
    if (!laws || std::isfinite(bounds().upper - bounds().lower))
      return;
    const Range reached = mesh.communicator.hull(range_of_batches(fields->solution.summaries));

    // Where a law fails, the values may run far away. The first such value tells the user most.
    constexpr double widening = 16;
    for (double reach = widening * (laws->typical_value() > 0 ? laws->typical_value() : 1);
         reach < reached.magnitude(); reach *= widening)
      laws->check({std::max(reached.lower, -reach), std::min(reached.upper, reach)});
    laws->check(reached);
  }

  SpeciesFields::View
  Species::view(const bool of_solution) const
  {
    SpeciesFields::View result = {&fields->layout(), {}};
    for (int time_node = 0; time_node < carrier.time_rule.size; ++time_node)
      result.fields[time_node] =
        (of_solution ? fields->solution.fields[time_node] : fields->state).data();
    return result;
  }

  TransportRates
  Species::transport_rates() const
  {
    return {carrier.flow, diffusion.get(), laws ? laws->typical() : LawValues()};
  }

  void
  Species::weigh_state()
  {
    const bool stores_u = !laws || linear_factor(*equation.laws->storage.formula) == 1;
    mass_of_state       = stores_u ? mass_of_batches(fields->solution.summaries) :
                                     local_mass(mesh, laws->to_storage(values()));
  }

  SolveReport
  Species::solve_low_order(const StepSystem &system, StepSolution &solution)
  {
    if (low_order_inverse_dt != system.inverse_dt)
      low_order_solver->prepare(system, *fields->schedule);
    low_order_inverse_dt = system.inverse_dt;
    return low_order_solver->solve(step_data(), solution);
  }

  StepStatistics
  Species::statistics(StepStatistics result) const
  {
    for (const BatchSummary &summary : fields->solution.summaries)
      {
        result.values.include(Range{summary.min, summary.max});
        result.means.include(Range{summary.mean_min, summary.mean_max});
        result.limited_cells += count_lanes(summary.limited);
        result.out_of_bounds_cells += count_lanes(summary.out_of_bounds);
      }
    result.mass = equation.mass_factor * mass_of_state;

    // Round-off in the quadrature must not put a mean beyond the values.
    result.means = {std::max(result.means.lower, result.values.lower),
                    std::min(result.means.upper, result.values.upper)};
    return result;
  }

  void
  Species::mark_limited(std::vector<std::uint8_t> &cells) const
  {
    const Layout &layout = fields->layout();
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (contains(fields->solution.summaries[layout.batch_of(cell)].limited, layout.lane_of(cell)))
        cells[cell] = 1;
  }

  std::vector<double>
  Species::largest_on_inflow() const
  {
    const Schedule     &schedule = *fields->schedule;
    std::vector<double> largest(mesh.n_parts());
    for (const auto &[cell, face] : schedule.graph.inflow.faces)
      {
        double &on_part = largest[mesh.across(cell, face).index];
        for (int k = 0; k < mesh.element.n_face_nodes; ++k)
          on_part = std::max(
            on_part,
            std::abs(fields->state[schedule.layout.index(cell, mesh.element.face_node(face, k))]));
      }
    return largest;
  }
} // namespace leeward
