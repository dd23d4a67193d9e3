#include "base/text.h"
#include "base/thresholds.h"
#include "model/flow/boundary_flows.h"
#include "output/checkpoint.h"
#include "run/accounting.h"
#include "run/adaptation.h"
#include "run/advice.h"
#include "run/ending.h"
#include "run/measures.h"
#include "run/step_control.h"
#include "run/step_response.h"

#include <leeward/run/simulation.h>

#include <climits>

namespace leeward
{
  namespace
  {
    /// A step is worth a warning once its CFL number is this many times the one asked for.
    constexpr double surprising_cfl = 2;

    /// Three times the pore volume of the slowest mobile species, over the outflow. Collective.
    std::optional<double>
    flushing_time(const Stepper &stepper)
    {
      constexpr double pore_volumes = 3;
      double           outflow      = 0;
      for (const BoundaryFlow &part : boundary_flows(stepper.carriers[0].flow))
        outflow += part.leaving;
      double volume = 0;
      for (const Species &one : stepper.species)
        if (const Mesh &mesh = one.carrier.flow.mesh; !one.equation.is_immobile)
          volume = std::max(volume, mesh.pores.total_volume());

      // The last digits depend on the ranks.
      constexpr int digits = 9;
      return outflow > 0 && volume > 0 ?
               std::optional(to_number(rounded(pore_volumes * volume / outflow, digits))) :
               std::nullopt;
    }

    /// The time of the next frame on which a step must end, or else the end of the run.
    double
    next_stop_after(const ProblemData &problem, const double time)
    {
      const OutputSettings &output = problem.output;
      const double          later  = time * (1 + threshold::same_time);
      double                frame  = output.given_time_after(time);
      if (problem.time.tolerance && output.interval > 0)
        frame = std::min(frame, (std::floor(later / output.interval) + 1) * output.interval);
      return frame * (1 + threshold::same_time) < problem.time.end ? frame : problem.time.end;
    }
  } // namespace

  Simulation::Simulation(Problem             given_problem,
                         const Communicator &communicator,
                         Log                &log,
                         Timings             timings)
    : own_problem(std::move(given_problem))
    , problem(own_problem.data())
    , current(std::make_unique<Discretization>(
        problem,
        problem.domain()->triangulate(
          problem.degree, communicator, Adaptation::first_refinement(problem)),
        communicator))
    , log(log)
    , timings(std::move(timings))
  {
    if (problem.time.ends_after_flushing)
      own_problem.data().time.end = flushing_time(*current->stepper).value_or(problem.time.end);
    choose_first_mesh_and_step();
    start_control();
    PendingStep start;
    start.record.cells = mesh().n_global_cells();

    current->stepper->look_at_step(
      current->states, 0,
      control ? control->plan(run.last, dt, next_stop_after(problem, 0)).length : dt);

    // The held cells have their values from the start.
    for (std::size_t k = 0; k < states().size(); ++k)
      if (problem.equations[k].holds_cells())
        current->states[k].mass =
          species()[k].mass_of(states()[k], *mesh().of_species(k).pores_at(0));
    current->stepper->weigh_competitors(current->states, 0);
    for (std::size_t k = 0; k < states().size(); ++k)
      {
        start.by_species.emplace_back().describe(states()[k]);
        start.by_species[k].projection_change = species()[k].carrier.flow.projection_change();
      }

    // Refuse an exact solution that is not finite now, and not only in the summary.
    const double end = last_step() ? std::min(problem.time.end, *last_step() * dt) :
                       problem.time.mode == Mode::steady ? 0 :
                                                           dt;
    for (const Expression &exact : problem.exact_solution)
      communicator.together([&] { Sampler(exact, mesh().nodes()).finite_values(end); });

    measure_components(start);
    record_steps(problem, communicator, {start}, current->states, run);
    advise_at_start(*this, log);
  }

  void
  Simulation::choose_first_mesh_and_step()
  {
    if (problem.adaptivity.levels == 0)
      return choose_time_step(0);

    // A fixed step is for the finest cells allowed, whether or not the initial state needs any.
    const bool is_for_finest = problem.adaptivity.moves() && problem.time.has_cfl &&
                               !problem.time.follows_cfl && !problem.time.step;
    if (is_for_finest)
      choose_time_step(0);
    adaptation = std::make_unique<Adaptation>(problem, current, run.meshes, log);
    adaptation->resolve_initial_state();
    if (is_for_finest)
      dt = std::ldexp(dt, Adaptation::first_refinement(problem).least_levels - run.meshes.levels);
    else
      choose_time_step(0);
  }

  void
  Simulation::start_control()
  {
    if (problem.time.mode == Mode::transient)
      control = std::make_unique<StepControl>(problem, problem.time, *current->stepper,
                                              Range{0, problem.time.end}, run.control);
  }

  Simulation::~Simulation() = default;

  const std::deque<Species> &
  Simulation::species() const
  {
    return current->stepper->species;
  }

  const States &
  Simulation::states() const
  {
    return current->states;
  }

  const Mesh &
  Simulation::mesh() const
  {
    return current->mesh;
  }

  const Flow &
  Simulation::flow() const
  {
    return current->stepper->carriers[0].flow;
  }

  void
  Simulation::choose_time_step(const double time)
  {
    dt = choose_step(problem, time, [this](const Instant &at) {
      return current->stepper->largest_rate_at(states(), at);
    });
  }

  /// The flow is still that of the step.
  void
  Simulation::watch_cfl(const double time, const double length)
  {
    if (has_warned_of_cfl || problem.time.step || problem.time.tolerance ||
        problem.time.mode == Mode::steady)
      return;

    const double waves =
      current->stepper->fastest_wave(states(), current->stepper->carriers[0], time);
    const double surprise = surprising_cfl * problem.time.cfl * (1 + threshold::same_cfl);
    const double cfl =
      length *
      std::max(length * waves * flow().rate_bound() > surprise ? waves * flow().largest_rate() : 0,
               rate_between_nodes(problem.time, time, length, [this](const Instant &at) {
                 return current->stepper->largest_rate_at(states(), at);
               }));
    has_warned_of_cfl = cfl > surprise;
    if (has_warned_of_cfl)
      log.warn(problem.parameters.origin("Time/CFL") +
               ": the flow has sped up since t = 0, and step " + std::to_string(run.last.step + 1) +
               " has a CFL number of " + rounded(cfl, 3) + ", not " + rounded(problem.time.cfl) +
               "; set Time/Follow CFL = true, or give Time/Time step");
  }

  std::optional<double>
  Simulation::last_step() const
  {
    if (problem.time.mode != Mode::transient)
      return std::nullopt;
    const double to_the_end =
      static_cast<double>(run.last.step) +
      std::max(1., std::ceil((problem.time.end - run.last.time) / time_step() -
                             threshold::step_remainder));
    return std::min(to_the_end, static_cast<double>(problem.time.maximum_steps.value_or(LONG_MAX)));
  }

  std::vector<StepRecord>
  Simulation::advance(const long steps, const double until)
  {
    if (!is_running())
      return {};

    // Data that depend on t can fail in any step, and the steps before must be recorded by then.
    const bool reduces_after_each_step =
      problem.time.mode != Mode::transient || problem.time.tolerance ||
      problem.adaptivity.moves() ||
      std::any_of(species().begin(), species().end(), std::mem_fn(&Species::depends_on_time));
    const long   last = std::min(run.last.step + (reduces_after_each_step ? 1 : steps),
                                 problem.time.maximum_steps.value_or(LONG_MAX));
    const double horizon =
      problem.time.mode == Mode::transient ? std::min(until, problem.time.end) : until;

    std::vector<PendingStep> pending;
    std::optional<Error>     overflow;
    double                   step_of_overflow = infinity;
    const auto               goes_on          = [&](const PendingStep &step) {
      return step.record.step < last && step.solves().converged &&
             (step.record.time < horizon - threshold::step_remainder * step.record.dt);
    };
    while (pending.empty() || goes_on(pending.back()))
      {
        pending.push_back(take_resolved_step(pending.empty() ? run.last : pending.back().record));
        const StepRecord &taken = pending.back().record;
        if (overflow)
          continue;
        overflow         = find_overflow(states(), [&] {
          return "in step " + std::to_string(taken.step) + ", t = " + rounded(taken.time);
        });
        step_of_overflow = overflow ? static_cast<double>(taken.step) : infinity;
      }

    // The ranks downwind of an overflow meet it too, but later.
    if (const double earliest = -mesh().communicator.max(-step_of_overflow); earliest < infinity)
      {
        current_status = Status::solver_failed;
        mesh().communicator.together([&] {
          if (step_of_overflow == earliest)
            throw Error(*overflow);
        });
      }

    const SolveReport solves = pending.back().solves();
    const long        latest = pending.back().record.step;
    if (control && !solves.converged)
      pending.pop_back();
    std::vector<StepRecord> records =
      record_steps(problem, mesh().communicator, std::move(pending), current->states, run);
    update_status();
    if (!solves.converged)
      {
        current_status = Status::solver_failed;
        ending         = failed_solve_ending(problem, latest, solves);
      }
    advise_after_steps(*this, log);
    return records;
  }

  void
  Simulation::finish()
  {
    while (is_running())
      advance(100);
  }

  PlannedStep
  Simulation::plan_step_after(const StepRecord &previous)
  {
    if (problem.time.follows_cfl &&
        (adaptation || ((problem.equations[0].flow_depends_on_time() || problem.has_laws()) &&
                        previous.step > 0)))
      choose_time_step(previous.time);
    return control ? control->plan(previous, dt, next_stop_after(problem, previous.time)) :
                     PlannedStep{dt, end_of_step(previous.time, dt)};
  }

  PendingStep
  Simulation::take_resolved_step(const StepRecord &previous)
  {
    PlannedStep planned = plan_step_after(previous);
    const auto  timed   = [&](const auto &adapt) {
      const auto section = timings.section("Adapt the mesh");
      return adapt();
    };
    if (adaptation && timed([&] { return adaptation->look_ahead(run, previous, planned.length); }))
      planned = plan_step_after(previous);

    for (int n_meshes = 0, spent = 0;; planned = plan_step_after(previous))
      {
        TakenStep    taken = current->stepper->step(states(), previous, planned, timings);
        PendingStep &step  = taken.pending;
        if (!refuses(taken, previous.time) &&
            !(adaptation && step.solves().converged && timed([&] {
                return adaptation->refine_for_another_attempt(taken.states, previous,
                                                              planned.length, n_meshes++);
              })))
          {
            if (!control || step.solves().converged)
              std::tie(current->states, earlier_means) =
                std::pair(std::move(taken.states), std::move(taken.earlier_means));
            if ((problem.equations[0].flow_depends_on_time() || problem.has_laws()) &&
                !problem.time.follows_cfl)
              watch_cfl(previous.time, planned.length);
            measure_components(step);
            advise_on_step(step, log);
            step.record.iterations = spent;
            return std::move(step);
          }
        spent += step.solves().iterations;
      }
  }

  bool
  Simulation::refuses(const TakenStep &step, const double time)
  {
    if (!control)
      return false;

    // The waves of a state that starts from rest show only once the step has been taken.
    if (problem.time.follows_cfl && problem.has_laws() && step.pending.solves().converged)
      if (const double fitting =
            problem.time.cfl / current->stepper->largest_rate_reached(step.states);
          step.pending.record.dt > surprising_cfl * fitting)
        {
          control->retry_with(fitting);
          return true;
        }
    return control->refuses(step, time);
  }

  void
  Simulation::measure_components(PendingStep &step) const
  {
    if (problem.is_system)
      for (const std::vector<double> &component : solution())
        include_extremes(*mesh().pores_at(step.record.time), component, step.record.values,
                         step.record.means);
    else
      for (const StepStatistics &statistics : step.by_species)
        {
          step.record.values.include(statistics.values);
          step.record.means.include(statistics.means);
        }
  }

  void
  Simulation::update_status()
  {
    const Ending found = find_ending(problem, run, states());
    ending             = found.reason;
    current_status     = ending.empty()  ? Status::running :
                         found.converged ? Status::finished :
                                           Status::not_converged;
  }

  std::vector<Point>
  Simulation::positions() const
  {
    std::vector<Point> points;
    for (int cell = 0; cell < mesh().n_cells(); ++cell)
      for (int node = 0; node < mesh().element.n_nodes; ++node)
        points.push_back(mesh().geometry.position(cell, node));
    return points;
  }

  NodalValues
  Simulation::solution() const
  {
    NodalValues characteristic(states().size());
    std::transform(states().begin(), states().end(), characteristic.begin(),
                   std::mem_fn(&SpeciesState::in_cell_order));
    if (!problem.is_system)
      return characteristic;

    NodalValues components(species().size(), std::vector<double>(characteristic[0].size()));
    for (std::size_t i = 0; i < species().size(); ++i)
      for (std::size_t k = 0; k < species().size(); ++k)
        for (std::size_t node = 0; node < components[i].size(); ++node)
          components[i][node] +=
            problem.eigenvectors[i * species().size() + k] * characteristic[k][node];
    return components;
  }

  std::vector<std::uint8_t>
  Simulation::limited_cells() const
  {
    std::vector<std::uint8_t> cells(mesh().n_cells());
    for (const SpeciesState &one : states())
      for (int cell = 0; cell < mesh().n_cells(); ++cell)
        if (contains(one.nodes->summaries[one.layout().batch_of(cell)].limited,
                     one.layout().lane_of(cell)))
          cells[cell] = 1;
    return cells;
  }

  Summary
  Simulation::summary() const
  {
    Summary result;
    result.state      = run;
    result.ranks      = mesh().communicator.size;
    result.simd_lanes = current->stepper->carriers[0].kernels.lanes;
    result.volume     = mesh().thickness.total_volume;
    result.converged  = current_status == Status::finished;
    result.ending     = ending;
    result.warnings   = log.warnings();
    result.time_error = relative_time_error(problem, states());
    for (const SpeciesState &one : states())
      {
        result.bounds.push_back(one.bounds());
        result.run_values.push_back(one.record.run_values);
      }

    const int mobile = problem.first_mobile_species();
    if (const double entering = throughflow(problem.equations[mobile], run.last.discharges);
        entering > 0 && !problem.is_system && !problem.equations[mobile].flow_depends_on_time())
      result.volume_over_flow = mesh().of_species(mobile).pores.total_volume() / entering;

    const NodalValues values = solution();
    result.components        = component_masses(problem, states());
    for (std::size_t i = 0; i < values.size(); ++i)
      {
        Range nodal;
        Range means;
        include_extremes(mesh().pores, values[i], nodal, means);
        ComponentRecord &component = result.components[i];
        component.values           = mesh().communicator.hull(nodal);
        component.residence        = residence_times(states()[i].record.response, run.last.time);
        if (!problem.exact_solution.empty() && !problem.exact_solution[i].is_none)
          {
            component.errors =
              error_norms(mesh(), values[i], problem.exact_solution[i], run.last.time);
            const ErrorNorms others = result.errors.value_or(ErrorNorms());
            result.errors           = {others.l1 + component.errors->l1,
                                       std::hypot(others.l2, component.errors->l2),
                                       std::max(others.linf, component.errors->linf)};
          }
      }
    return result;
  }

  Checkpoint
  Simulation::checkpoint() const
  {
    Checkpoint result = {run, {}, {}};
    result.state.variables.clear();
    for (const SpeciesState &one : states())
      {
        result.state.variables.push_back(one.record);
        result.values.push_back(one.in_cell_order());
      }
    if (adaptation)
      {
        result.keys    = mesh().keys;
        result.volumes = mesh().pore_volumes(run.last.time);
      }
    return result;
  }

  void
  Simulation::restore(const Checkpoint &checkpoint)
  {
    const double projection_change = run.projection_change;
    run                            = checkpoint.state;
    run.projection_change          = std::max(run.projection_change, projection_change);
    for (std::size_t k = 0; k < species().size(); ++k)
      {
        // The data of the first step are known already, and the user may have changed them since.
        const SpeciesRecord &now    = states()[k].record;
        SpeciesRecord        record = run.variables[k];
        record.bound_history.data.include(now.bound_history.data);
        record.bound_history.has_divergence |= now.bound_history.has_divergence;
        record.given_values = now.given_values;
        if (adaptation)
          current->states[k].record = record;
        else
          current->states[k] = species()[k].state_of(checkpoint.values[k], record, run.last.time);
      }
    if (!adaptation)
      current->stepper->weigh_competitors(current->states, run.last.time);
    else
      adaptation->restore(
        {checkpoint.keys, checkpoint.volumes, checkpoint.values, {}, !checkpoint.has_mean_water},
        run.last.time);
    if (checkpoint.has_mean_water)
      book_change_of_water(problem, current->states);
    start_control();
    update_status();
  }
} // namespace leeward
