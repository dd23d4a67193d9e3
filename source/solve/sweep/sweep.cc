#include "limit/bounds.h"
#include "solve/sweep/sweep.h"

#include <utility>

namespace leeward
{
  namespace
  {
    /// A repeated sweep ignores a change of a lagged value below this part of its target.
    constexpr double ignored_change = 0.1;

    /// A knot is solved again as long as each round shrinks its change by this factor.
    constexpr double knot_contraction = 0.25;

    TimeTables
    time_tables(const StepSystem &system)
    {
      TimeTables tables = {{}, {}, system.inverse_dt};
      for (int to = 0; to < system.n_time_nodes() && system.inverse_dt > 0; ++to)
        {
          tables.elapsed[to] = system.time_rule.nodes[to] / system.inverse_dt;
          for (int from = 0; from < system.n_time_nodes(); ++from)
            tables.coupling[to][from] = system.time_coupling(to, from);
        }
      return tables;
    }
  } // namespace

  Sweep::Sweep(const StepSystem     &system,
               const Schedule       &schedule,
               const SolverSettings &settings,
               const Kernels        &kernels,
               SweepCounters        &counters)
    : schedule(schedule)
    , kernels(kernels)
    , counters(counters)
    , solver_settings(settings)
    , system(system)
    , faces(system, schedule, counters)
    , is_outdated(schedule.item_of_mortar(schedule.direct_mortars.size()))
  {
    assert(&system.layout == &schedule.layout);
    task.mesh  = schedule.layout.tables();
    task.links = schedule.links.tables();
    task.time  = time_tables(system);
    if (system.laws == nullptr)
      task.cells = blocks.emplace(system, schedule.batched_flows, settings).tables();
    else
      cell_pass.emplace(system, kernels, settings);
    task.inlets          = faces.current.values.data();
    task.is_outdated     = is_outdated.data();
    task.first_dependent = schedule.dependents.first.data();
    task.dependents      = schedule.dependents.list.data();
  }

  void
  Sweep::update(const StepSystem &changed)
  {
    system.emplace(changed);
    task.time = time_tables(changed);
    if (blocks)
      {
        blocks->update(changed);
        task.cells = blocks->tables();
      }
    else
      cell_pass.emplace(changed, kernels, solver_settings);
    if (changed.flow.depends_on_time())
      faces.update(changed);
  }

  void
  Sweep::use(const PassSettings &settings)
  {
    pass_settings = settings;
    task.quiet    = settings.quiet;

    // A batch does not pass on a smaller change, which would be the noise of its solve, and would
    // spread over the whole mesh.
    task.threshold = settings.target * settings.scale;
    if (blocks)
      blocks->aim_at(settings.cell_tolerance > 0 ? settings.cell_tolerance :
                                                   cell_tolerance_for(solver_settings),
                     settings.scale);
  }

  double
  Sweep::largest_decay() const
  {
    assert(system->inverse_dt > 0);
    return 1 + system->crossings() + (blocks ? blocks->largest_reaction / system->inverse_dt : 0);
  }

  void
  Sweep::load(const SweepInput          &input,
              const std::vector<double> &lagged,
              const PassSettings        &settings,
              StepSolution              &solution)
  {
    use(settings);
    has_run            = false;
    limits             = input.limit ? input.bounds : unbounded;
    task.is_correction = false;
    task.old           = input.old;
    assert(input.old != nullptr || !settings.quiet.is_allowed);
    task.source_factor                 = input.source_factor;
    task.unlimited_start               = solution.unlimited_start.data();
    solution.has_whole_unlimited_start = false;
    task.summaries                     = solution.summaries.data();
    task.bounds                        = bound_tables(input.bounds);
    task.limit                         = input.limit;
    task.has_local_bounds              = input.limit && input.has_local_bounds;
    faces.local_span           = task.has_local_bounds ? std::optional(input.span) : std::nullopt;
    const bool keeps_unlimited = input.limit && !cell_pass && schedule.lagged.count > 0 &&
                                 task.cells.method == LocalMethod::iteration;
    for (std::size_t time_node = 0; time_node < solution.fields.size(); ++time_node)
      {
        task.source[time_node]   = input.source[time_node];
        task.solution[time_node] = solution.fields[time_node].data();
        if (keeps_unlimited && unlimited.size() == time_node)
          task.unlimited[time_node] = unlimited.emplace_back(schedule.layout.make_field()).data();
      }

    if (input.inflow == nullptr || lagged.empty())
      std::fill(faces.current.values.begin(), faces.current.values.end(), 0.);
    if (input.inflow != nullptr)
      set_inlets(schedule.boundary, input.inflow->values.data());
    if (!lagged.empty())
      set_inlets(schedule.lagged, lagged.data());
  }

  void
  Sweep::run()
  {
    if (!has_run)
      run_jointly({this});
  }

  void
  Sweep::run_jointly(const std::vector<Sweep *> &sweeps)
  {
    pass(sweeps);
    for (Sweep *sweep : sweeps)
      {
        sweep->has_run = true;
        std::fill(sweep->is_outdated.begin(), sweep->is_outdated.end(), 0);
      }
  }

  bool
  Sweep::can_be_joint() const
  {
    return !cell_pass && task.cells.method == LocalMethod::elimination &&
           schedule.pipelined_sends.empty() && schedule.pipelined_receives.empty();
  }

  void
  Sweep::correct(const std::vector<double> &lagged, const PassSettings &settings)
  {
    assert(has_run && lagged.size() == schedule.lagged.count * faces.per_face);
    use(settings);
    task.is_correction = true;
    set_inlets(schedule.lagged, lagged.data());
    pass({this});
  }

  void
  Sweep::pass(const std::vector<Sweep *> &sweeps)
  {
    const Schedule &schedule = sweeps[0]->schedule;
    sweeps[0]->faces.open_pipeline();
    long position = 0;
    for (const Schedule::Stop &stop : schedule.stops)
      {
        solve_batches(sweeps, std::exchange(position, stop.batch), stop.batch);
        for (Sweep *sweep : sweeps)
          sweep->stop_at(stop);
      }
    solve_batches(sweeps, position, schedule.layout.n_batches());
  }

  void
  Sweep::solve_batches(const std::vector<Sweep *> &sweeps, const long first, const long end)
  {
    if (first == end)
      return;
    Sweep &leader = *sweeps[0];
    if (sweeps.size() == 1)
      {
        leader.counters.batches += leader.cell_pass ?
                                     leader.cell_pass->run(leader.task, first, end) :
                                     leader.kernels.sweep(leader.task, first, end);
        return;
      }
    std::array<const SweepTask *, most_joint_sweeps> tasks = {};
    for (std::size_t k = 0; k < sweeps.size(); ++k)
      {
        assert(sweeps[k]->can_be_joint() && &sweeps[k]->schedule == &leader.schedule);
        tasks.at(k) = &sweeps[k]->task;
      }
    std::array<long, most_joint_sweeps> n_solved = {};
    leader.kernels.sweep_jointly(tasks.data(), static_cast<int>(sweeps.size()), first, end,
                                 n_solved.data());
    for (std::size_t k = 0; k < sweeps.size(); ++k)
      sweeps[k]->counters.batches += n_solved[k];
  }

  void
  Sweep::stop_at(const Schedule::Stop &stop)
  {
    switch (stop.kind)
      {
        case Schedule::Stop::settle_knots:
          if (pass_settings.settles_knots)
            settle(schedule.knots[stop.index]);
          break;
        case Schedule::Stop::send:
          faces.send(stop.index, task.solution);
          break;
        case Schedule::Stop::receive:
          set_inlets(schedule.pipelined_receives[stop.index].faces, faces.receive(stop.index));
          break;
        case Schedule::Stop::cross_mortar:
          if (const Schedule::MortarInlets &fed = schedule.direct_mortars[stop.index];
              !task.is_correction ||
              std::exchange(is_outdated[schedule.item_of_mortar(stop.index)], 0) != 0)
            set_inlets(fed.inlets, faces.across_mortar(fed, task.solution, limits));
      }
  }

  /// Each round is a correction of the knots' own batches. The rounds end when they no longer
  /// shrink the change quickly, and leave the rest to the iteration around the sweep.
  void
  Sweep::settle(const Schedule::Knots &knots)
  {
    const bool was_correction = std::exchange(task.is_correction, true);
    if (!was_correction)
      std::fill(is_outdated.begin() + knots.first_batch, is_outdated.begin() + knots.end_batch, 0);
    const std::vector<Sweep *> alone      = {this};
    const auto                 first_stop = std::partition_point(
                      schedule.stops.begin(), schedule.stops.end(),
                      [&](const Schedule::Stop &stop) { return stop.batch < knots.first_batch; });

    for (double before = infinity;;)
      {
        double change = set_inlets(knots.inlets, faces.across_cuts(knots.inlets, task.solution));
        for (const Schedule::MortarInlets &fed : knots.mortars)
          change = std::max(
            change, set_inlets(fed.inlets, faces.across_mortar(fed, task.solution, limits)));
        if (!(change > 0))
          break;
        long position = knots.first_batch;
        for (auto stop = first_stop; stop->batch < knots.end_batch; ++stop)
          if (stop->kind == Schedule::Stop::cross_mortar)
            {
              solve_batches(alone, std::exchange(position, stop->batch), stop->batch);
              stop_at(*stop);
            }
        solve_batches(alone, position, knots.end_batch);
        if (!(change < knot_contraction * std::exchange(before, change)))
          break;
      }
    task.is_correction = was_correction;
  }

  double
  Sweep::set_inlets(const FaceRange &inlets, const double *values)
  {
    const std::size_t per_face = faces.per_face;
    if (!task.is_correction)
      {
        std::copy_n(values, inlets.count * per_face,
                    faces.current.values.data() + inlets.first * per_face);
        return 0;
      }
    const double ignored = ignored_change * pass_settings.target * pass_settings.scale;
    double       largest = 0;
    for (int inlet = inlets.first; inlet < inlets.end(); ++inlet, values += per_face)
      {
        double *current = &faces.current(inlet);
        double  change  = 0;
        for (std::size_t k = 0; k < per_face; ++k)
          change = std::max(std::abs(values[k] - current[k]), change);
        if (change > ignored)
          {
            std::copy_n(values, per_face, current);
            is_outdated[schedule.layout.batch_of(schedule.inlets[inlet].cell)] = 1;
            largest = std::max(largest, change);
          }
      }
    return largest;
  }

  std::vector<double>
  Sweep::image_of(std::vector<double> &lagged)
  {
    const auto take_settled = [&](const FaceRange &inlets) {
      std::copy_n(faces.current.values.data() + inlets.first * faces.per_face,
                  inlets.count * faces.per_face,
                  lagged.data() + (inlets.first - schedule.lagged.first) * faces.per_face);
    };
    if (pass_settings.settles_knots)
      for (const Schedule::Knots &knots : schedule.knots)
        {
          take_settled(knots.inlets);
          for (const Schedule::MortarInlets &fed : knots.mortars)
            take_settled(fed.inlets);
        }
    return faces.across_lagged(task.solution, limits);
  }

  std::vector<double>
  Sweep::lagged_values_in(const Field &field, const Range &bounds)
  {
    FieldPointers fields;
    fields.fill(field.data());
    return faces.across_lagged(fields.data(), bounds);
  }
} // namespace leeward
