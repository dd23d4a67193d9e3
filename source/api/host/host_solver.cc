#include "api/host/host_solver.h"
#include "base/text.h"
#include "base/thresholds.h"
#include "case/entries/entries.h"
#include "limit/mass_restoration.h"
#include "run/adapt/transfer.h"
#include "run/advice.h"
#include "run/ending.h"
#include "run/measures.h"

#include <utility>

namespace leeward
{
  namespace
  {
    const std::string velocity_entry = "Equation/Velocity";
    const std::string porosity_entry = "Equation/Porosity";
    const std::string initial_entry  = "Equation/Initial condition";

    Parameters
    without_unused_entries(Parameters parameters, const int dim, Log &log)
    {
      if (!parameters.get("Equation/Flux matrix").empty())
        throw parameters.error("Equation/Flux matrix", "a Transport solves no systems");
      for (const std::string &path : parameters.paths())
        if (const std::string own =
              path == "Dimension" ? std::to_string(dim) : entry_at(path).default_value;
            !HostSolver::uses(path) && parameters.get(path) != own &&
            path.rfind("Boundary/", 0) != 0)
          {
            if (parameters.is_given(path))
              log.warn(parameters.origin(path) + ": is not used by a Transport");
            parameters.set(path, own);
          }

      // Only the host knows when it will stop, so no series is too short for it yet.
      parameters.set("Time/Maximum steps", "1");

      // The host may give its own steps, which get the solver's tolerance for such steps.
      parameters.set("Time/Time step", "1");
      return parameters;
    }

    bool
    gives_velocity(const Host &host)
    {
      return std::any_of(host.entries.begin(), host.entries.end(),
                         [](const HostEntry &entry) { return entry.path == velocity_entry; });
    }

    void
    check_datum(const std::string &caller, const HostDatum &datum, const int n_components)
    {
      if (datum.n_components != n_components)
        throw bad_input(caller + ": expected " + counted(n_components, "component") + ", not " +
                        std::to_string(datum.n_components));
      for (const double value : datum.constant)
        if (!std::isfinite(value))
          throw bad_input(caller + ": the value is not finite");
    }
  } // namespace

  bool
  HostSolver::uses(const std::string &path)
  {
    const std::set<std::string> sections = {"Equation", "Data",   "Boundary", "Discretization",
                                            "Limiter",  "Solver", "Wells"};
    const bool                  is_side =
      path.rfind("Boundary/", 0) == 0 &&
      (path.rfind(" min") == path.size() - 4 || path.rfind(" max") == path.size() - 4);
    return (sections.count(path.substr(0, path.find('/'))) > 0 || path == "Mesh/Axisymmetric" ||
            path == "Time/Tolerance") &&
           !is_side && path != "Equation/Flux matrix" && path != "Equation/Exact solution";
  }

  HostSolver::HostSolver(const Parameters     &given,
                         const int             dim,
                         const Communicator   &communicator,
                         std::function<Host()> describe_mesh)
    : communicator(communicator)
    , describe_mesh(std::move(describe_mesh))
    , parameters(without_unused_entries(given, dim, log))
  {
    rebuild({}, true);
    NodalValues initial;
    for (const ScalarEquation &equation : problem().equations)
      initial.push_back(sample_state(equation.initial_condition, equation, mesh()));
    states.resize(initial.size());
    set_values(std::move(initial));
    for (State &one : states)
      one.record.bound_history.data = one.range;
  }

  void
  HostSolver::rebuild(HostData given, const bool needs_new_mesh)
  {
    if (pending == Change::replaced)
      throw bad_input("the triangulation was cleared or made anew, so the solution has no cells to "
                      "move to; make a new Transport");
    Host described   = needs_new_mesh ? describe_mesh() : host;
    described.values = [this](const Topology &topology, const Geometry &geometry, const int cell,
                              const int field, const int fixed_axis, const double time,
                              double *values) {
      data.values_in(topology, geometry, cell, field, fixed_axis, interval, time, values);
    };
    described.entries =
      current_problem ? given.entries(problem().equations[0].sampling) : std::vector<HostEntry>();
    Parameters entries = parameters;
    if (gives_velocity(described))
      entries.set("Equation/Stream function", "");

    const Machine machine = {communicator.size, communicator.ranks_on_this_machine()};
    auto          read    = std::make_unique<ProblemData>();
    communicator.together([&] { *read = validate_case(entries, machine, log, described); });

    drop_stepper();
    std::swap(data, given);
    if (needs_new_mesh)
      try
        {
          data.forget(true);
          auto built =
            std::make_unique<const Mesh>(described.domain->triangulate(read->degree, communicator),
                                         read->degree, communicator, read->medium, run.last.time);
          NodalValues moved = values_on(*built);
          current_mesh      = std::move(built);
          ++meshes;
          set_values(std::move(moved));
        }
      catch (const Error &)
        {
          std::swap(data, given);
          data.forget(true);
          throw;
        }
    current_problem = std::move(read);
    host            = std::move(described);
    pending         = Change::none;
  }

  NodalValues
  HostSolver::values_on(const Mesh &other) const
  {
    NodalValues values;
    for (const State &one : states)
      values.push_back(one.values);
    if (pending != Change::refined)
      return values;

    std::deque<Laws> laws;
    const Storages   before = storages_on(mesh(), laws);
    values = transfer(contents_of(mesh(), before.of(std::move(values)), run.last.time), other,
                      before.bounds(), problem().has_local_bounds)
               .values;
    for (std::size_t k = 0; k < states.size(); ++k)
      restore_mass(other, other.of_species(k).pores,
                   states[k].record.mass / problem().equations[k].mass_factor, values[k]);
    return storages_on(other, laws).values_from(values, run.last.time);
  }

  Storages
  HostSolver::storages_on(const Mesh &cells, std::deque<Laws> &laws) const
  {

    Storages storages = {cells, {}, {}};
    for (std::size_t k = 0; k < states.size(); ++k)
      {
        // The bounds have not seen values that the host has just set.
        const ScalarEquation &equation = problem().equations[k];
        const bool            limits   = problem().limiter != LimiterType::none;
        BoundHistory          history  = states[k].record.bound_history;
        if (limits || run.last.step == 0)
          history.data.include(states[k].range);
        if (equation.laws)
          laws.emplace_back(*equation.laws, cells).cover(history.bounds(equation), states[k].range);
        storages.laws.push_back(equation.laws ? &laws.back() : nullptr);
        storages.bounds_of_u.push_back(limits ? history.bounds(equation) : unbounded);
      }
    return storages;
  }

  void
  HostSolver::set_values(NodalValues values)
  {
    for (std::size_t k = 0; k < values.size(); ++k)
      {
        Range range;
        for (const double value : values[k])
          range.include(value);
        states[k].range = communicator.hull(range);
      }
    std::deque<Laws>  laws;
    const NodalValues stored = storages_on(mesh(), laws).of(values);
    for (std::size_t k = 0; k < values.size(); ++k)
      {
        states[k].record.mass =
          problem().equations[k].mass_factor *
          total_mass(mesh(), *mesh().of_species(k).pores_at(run.last.time), stored[k]);
        states[k].values = std::move(values[k]);
      }
    on_stepper.clear();
    ++solutions;
  }

  void
  HostSolver::follow_mesh()
  {
    if (pending != Change::none)
      rebuild(data, true);
  }

  const HostSolver::State &
  HostSolver::state(const int species) const
  {
    if (species < 0 || species >= static_cast<int>(states.size()))
      throw bad_input("there is no species " + std::to_string(species) +
                      "; they count from 0, and Equation/Species gives " +
                      std::to_string(states.size()));
    return states[species];
  }

  void
  HostSolver::set_datum(const std::string &caller,
                        const std::string &subject,
                        const std::string &path,
                        const int          species,
                        HostDatum          datum)
  {
    if (species != HostEntry::all_species)
      state(species);
    check_datum(caller, datum, path == velocity_entry ? mesh().element.dim : 1);
    datum.changes = datum.changes && path != porosity_entry;

    HostData given = data;

    const bool needs_new_mesh = path == porosity_entry || pending != Change::none;
    if (communicator.any(given.set(subject, path, species, std::move(datum), caller)) ||
        needs_new_mesh)
      rebuild(std::move(given), needs_new_mesh);
    else
      data = std::move(given);
  }

  void
  HostSolver::set_entry(const std::string &caller,
                        const std::string &path,
                        const std::string &value)
  {
    const Parameters before = parameters;
    parameters.set(path, value, caller);
    try
      {
        rebuild(data, pending != Change::none);
      }
    catch (const Error &)
      {
        parameters = before;
        throw;
      }
  }

  void
  HostSolver::set_solution(const int species, HostDatum datum)
  {
    const std::string caller = "set_solution()";
    const int         first  = species == HostEntry::all_species ? 0 : species;
    const int end = species == HostEntry::all_species ? problem().n_components() : species + 1;
    state(first);
    check_datum(caller, datum, 1);
    follow_mesh();

    // The datum is there for this call only.
    datum.changes    = false;
    HostData lasting = data;
    data.set(initial_entry, initial_entry, HostEntry::all_species, std::move(datum), caller);
    Expression given(0., caller);
    for (const HostEntry &entry : data.entries(given.sampling))
      if (entry.path == initial_entry)
        given.formula = entry.components[0].formula;
    NodalValues values;
    try
      {
        for (int k = 0; k < problem().n_components(); ++k)
          values.push_back(k >= first && k < end ?
                             sample_state(given, problem().equations[k], mesh()) :
                             states[k].values);
      }
    catch (const Error &)
      {
        data = std::move(lasting);
        throw;
      }
    data = std::move(lasting);

    set_values(std::move(values));
    for (int k = first; k < end; ++k)
      {
        Range &known = states[k].record.bound_history.data;
        known        = run.last.step == 0 ? Range() : known;
        known.include(states[k].range);
      }
  }

  void
  HostSolver::set_time(const double time)
  {
    if (!std::isfinite(time))
      throw bad_input("set_time(): the time is not finite");

    // The carriers would take a step that they have seen before as sampled.
    if (time < run.last.time)
      drop_stepper();
    run.last.time              = time;
    run.control.end_of_outlook = -infinity;
    interval                   = {time, time};
  }

  Stepper &
  HostSolver::stepper_for(const Range &step)
  {
    follow_mesh();
    const Parameters        &entries = problem().parameters;
    const std::vector<Well> &wells   = problem().equations[0].wells;
    if (!gives_velocity(host) &&
        std::all_of(wells.begin(), wells.end(), std::mem_fn(&Well::books_held_cells)) &&
        entries.get(velocity_entry).empty() && entries.get("Equation/Stream function").empty())
      throw bad_input("there is no velocity; call set_velocity(), or set Equation/Velocity");

    interval = step;
    data.forget(false);
    if (!stepper)
      stepper.emplace(problem(), mesh());
    if (on_stepper.size() < states.size())
      {
        for (std::size_t k = 0; k < states.size(); ++k)
          on_stepper.push_back(
            stepper->species[k].state_of(states[k].values, states[k].record, run.last.time));
        stepper->weigh_competitors(on_stepper, run.last.time);
      }
    return *stepper;
  }

  double
  HostSolver::largest_rate()
  {
    return stepper_for({run.last.time, run.last.time}).largest_rate_at(on_stepper, run.last.time);
  }

  std::optional<StepRecord>
  HostSolver::try_step(const PlannedStep &planned, StepControl *control)
  {
    Stepper           &moving = stepper_for({run.last.time, planned.end});
    TakenStep          taken  = moving.step(on_stepper, run.last, planned);
    const PendingStep &step   = taken.pending;
    if (control != nullptr && control->refuses(taken, run.last.time))
      return std::nullopt;
    if (const SolveReport solves = step.solves(); !solves.converged)
      throw Error(failed_solve_ending(problem(), step.record.step, solves),
                  ExitStatus::not_converged);
    communicator.together([&] {
      if (const std::optional<Error> overflow =
            find_overflow(taken.states, [&] { return "at t = " + rounded(step.record.time); }))
        throw Error(*overflow);
    });

    advise_on_step(step, log);

    // The records keep the range over the run, and the host wants that of this step.
    on_stepper = std::move(taken.states);
    for (SpeciesState &one : on_stepper)
      one.record.run_values = {};
    return record_steps(problem(), communicator, {step}, on_stepper, run)[0];
  }

  StepRecord
  HostSolver::step(const double dt)
  {
    const Range asked = communicator.hull(std::isnan(dt) ? unbounded : Range{dt, dt});
    if (asked.lower != asked.upper || !(dt > 0) || dt == infinity)
      throw bad_input("step(): the step must be positive, finite and the same on all ranks, not " +
                      rounded(dt));
    return *take_step({dt, end_of_step(run.last.time, dt)}, nullptr);
  }

  std::vector<StepRecord>
  HostSolver::advance_to(const double time)
  {
    const Range asked = communicator.hull(std::isnan(time) ? unbounded : Range{time, time});
    if (asked.lower != asked.upper || time < run.last.time || time == infinity)
      throw bad_input(
        "advance_to(): the time must be finite, the same on all ranks, and not before t = " +
        rounded(run.last.time) + ", but is " + rounded(time));
    if (time == run.last.time)
      return {};

    const Stepper &first    = stepper_for({run.last.time, run.last.time});
    TimeSettings   settings = problem().time;
    settings.tolerance      = settings.tolerance.value_or(threshold::time_tolerance);
    settings.follows_data   = true;
    settings.maximum_steps.reset();
    StepControl control(problem(), settings, first, {run.last.time, time}, run.control);

    std::vector<StepRecord> records;
    while (run.last.time < time)
      if (std::optional<StepRecord> record =
            take_step(control.plan(run.last, infinity, time), &control))
        records.push_back(std::move(*record));
    return records;
  }

  std::optional<StepRecord>
  HostSolver::take_step(const PlannedStep &planned, StepControl *control)
  {
    std::optional<StepRecord> record;
    try
      {
        record = try_step(planned, control);
      }
    catch (const Error &)
      {
        drop_stepper();
        interval         = {run.last.time, run.last.time};
        run.control.next = infinity;
        throw;
      }
    interval = {run.last.time, run.last.time};
    if (!record)
      return record;

    const std::vector<Boundary> boundaries = problem().boundaries().list();
    for (std::size_t k = 0; k < states.size(); ++k)
      {
        State &one = states[k];
        one.values = on_stepper[k].in_cell_order();
        one.record = on_stepper[k].record;
        one.range  = one.record.run_values;
        for (const Boundary &boundary : boundaries)
          if (!boundary.is_periodic)
            one.outflows[boundary.number ? std::to_string(*boundary.number) :
                                           normalized(boundary.name)] +=
              record->dt * record->discharges[*boundary.parts.begin()].rates[k];
      }
    ++solutions;

    advise_on_flow(problem(), stepper->carriers[0].flow, on_stepper, run, log);
    if (record->out_of_bounds_cells > 0 && problem().limiter != LimiterType::none)
      log.warn("some cells held too much or too little mass for the bounds; the limiter kept the "
               "mass and let them leave the bounds");
    return record;
  }
} // namespace leeward
