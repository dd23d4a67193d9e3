#include <leeward/base/thresholds.h>
#include <leeward/limiter/bounds.h>
#include <leeward/sweep/sweep.h>

#include <numeric>
#include <utility>

namespace leeward
{
  Sweep::Sweep(const StepSystem     &system,
               const Schedule       &schedule,
               const SolverSettings &settings,
               const Kernels        &kernels,
               SweepCounters        &counters)
    : schedule(schedule)
    , blocks(system, schedule.batched_flows, settings)
    , traces(schedule, system.n_time_nodes(), counters)
    , kernels(kernels)
    , counters(counters)
    , inlets(schedule.inlets.size() * traces.per_face)
    , is_outdated(schedule.layout.n_batches() + schedule.direct_feeds.size() + 1)
    , fed_values(schedule.mesh.hanging.n_sides * traces.per_face)
    , receives_by_need(schedule.pipelined_receives.size())
  {
    task.mesh            = schedule.layout.tables();
    task.cells           = blocks.tables();
    task.inlets          = inlets.data();
    task.links           = schedule.links.tables();
    task.first_dependent = schedule.dependents.first.data();
    task.dependents      = schedule.dependents.list.data();
    if (schedule.mesh.hanging.exist)
      hanging.emplace(system, schedule);
    std::iota(receives_by_need.begin(), receives_by_need.end(), 0);
    std::stable_sort(receives_by_need.begin(), receives_by_need.end(),
                     [&](const std::size_t a, const std::size_t b) {
                       return schedule.pipelined_receives[a].batch <
                              schedule.pipelined_receives[b].batch;
                     });
  }

  void
  Sweep::update(const StepSystem &system)
  {
    blocks.update(system);
    task.cells = blocks.tables();
    if (hanging)
      hanging->update(system);
  }

  void
  Sweep::set_thresholds(const double of_inlets, const double of_batches)
  {
    inlet_threshold = of_inlets;
    task.threshold  = of_batches;
  }

  void
  Sweep::run(const RightHandSide       &rhs,
             const std::vector<double> &lagged,
             const Range               &bounds,
             const bool                 limit,
             StepSolution              &solution)
  {
    load(rhs, lagged, bounds, limit, solution);
    run_loaded();
  }

  void
  Sweep::load(const RightHandSide       &rhs,
              const std::vector<double> &lagged,
              const Range               &bounds,
              const bool                 limit,
              StepSolution              &solution)
  {
    has_swept = false;
    task.old  = rhs.old;
    for (std::size_t time_node = 0; time_node < solution.fields.size(); ++time_node)
      {
        task.source[time_node]   = rhs.source[time_node];
        task.solution[time_node] = solution.fields[time_node].data();
      }
    while (limit && schedule.n_lagged > 0 && task.cells.method == LocalMethod::iteration &&
           unlimited.size() < solution.fields.size())
      {
        unlimited.push_back(schedule.layout.make_field());
        task.unlimited[unlimited.size() - 1] = unlimited.back().data();
      }
    task.summaries     = solution.summaries.data();
    task.bounds        = bound_tables(bounds);
    task.limit         = limit;
    task.is_correction = false;
    task.is_outdated   = is_outdated.data();
    limits             = limit ? bounds : unbounded;

    if (rhs.inflow == nullptr || lagged.empty())
      std::fill(inlets.begin(), inlets.end(), 0.);
    if (rhs.inflow != nullptr)
      set_inlets(0, schedule.n_boundary_inlets(), rhs.inflow->data());
    if (!lagged.empty())
      set_inlets(schedule.n_boundary_inlets(), schedule.n_lagged, lagged.data());
  }

  void
  Sweep::run_loaded()
  {
    if (!has_swept)
      pass();
    std::fill(is_outdated.begin(), is_outdated.end(), 0);
  }

  bool
  Sweep::can_be_joint() const
  {
    return task.cells.method == LocalMethod::elimination && schedule.pipelined_sends.empty() &&
           schedule.pipelined_receives.empty();
  }

  template <typename Solve, typename Feed>
  void
  Sweep::walk(long first, const long end, const Solve &solve, const Feed &feed) const
  {
    const std::vector<Schedule::Feed> &feeds = schedule.direct_feeds;
    auto                               next  = std::partition_point(feeds.begin(), feeds.end(),
                                                                    [&](const Schedule::Feed &one) { return one.batch < first; });
    for (; next != feeds.end() && next->batch < end; ++next)
      {
        if (next->batch > first)
          solve(std::exchange(first, next->batch), next->batch);
        feed(next - feeds.begin());
      }
    solve(first, end);
  }

  void
  Sweep::feed_inlets(const std::size_t index)
  {
    if (task.is_correction && std::exchange(is_outdated[task.mesh.n_batches + index], 0) == 0)
      return;
    const Schedule::Feed &feed = schedule.direct_feeds[index];
    hanging->cross(feed, solution_fields(), limits, fed_values.data());
    set_inlets(feed.first_inlet, feed.n_inlets, fed_values.data());
  }

  void
  Sweep::solve_batches(const long first, const long end)
  {
    walk(
      first, end,
      [this](const long from, const long to) { counters.batches += kernels.sweep(task, from, to); },
      [this](const std::size_t index) { feed_inlets(index); });
  }

  void
  Sweep::sweep_jointly(const std::vector<Sweep *> &sweeps)
  {
    assert(sweeps.size() <= most_joint_sweeps);
    const Sweep                   &first = *sweeps[0];
    std::vector<const SweepTask *> tasks;
    for (Sweep *sweep : sweeps)
      {
        assert(sweep->can_be_joint() && &sweep->schedule == &first.schedule);
        tasks.push_back(&sweep->task);
        sweep->has_swept = true;
        sweep->counters.batches += first.task.mesh.n_batches;
      }

    long       position   = 0;
    const auto advance_to = [&](const long batch) {
      first.walk(
        std::exchange(position, batch), batch,
        [&](const long from, const long to) {
          first.kernels.sweep_jointly(tasks.data(), static_cast<int>(tasks.size()), from, to);
        },
        [&](const std::size_t index) {
          for (Sweep *sweep : sweeps)
            sweep->feed_inlets(index);
        });
    };
    for (const Schedule::Knots &knots : first.schedule.knots)
      {
        advance_to(knots.end_batch);
        for (Sweep *sweep : sweeps)
          if (sweep->settles_knots)
            sweep->settle(knots);
      }
    advance_to(first.task.mesh.n_batches);
  }

  void
  Sweep::correct(const std::vector<double> &lagged)
  {
    task.is_correction = true;
    set_inlets(schedule.n_boundary_inlets(), schedule.n_lagged, lagged.data());
    pass();
  }

  void
  Sweep::read_tied_inlets(std::vector<double> &lagged) const
  {
    std::copy_n(inlets.data() + schedule.n_boundary_inlets() * traces.per_face,
                schedule.n_tied() * traces.per_face, lagged.begin());
  }

  double
  Sweep::set_inlets(const int first, const int count, const double *values)
  {
    double *current = inlets.data() + first * traces.per_face;
    if (!task.is_correction)
      {
        std::copy_n(values, count * traces.per_face, current);
        return 0;
      }

    double largest = 0;
    for (int inlet = first; inlet < first + count;
         ++inlet, current += traces.per_face, values += traces.per_face)
      {
        double change = 0;
        for (std::size_t k = 0; k < traces.per_face; ++k)
          change = std::max(std::abs(values[k] - current[k]), change);
        if (change > inlet_threshold)
          {
            std::copy_n(values, traces.per_face, current);
            is_outdated[schedule.layout.batch_of(schedule.inlets[inlet].cell)] = 1;
            largest = std::max(largest, change);
          }
      }
    return largest;
  }

  void
  Sweep::settle(const Schedule::Knots &knots)
  {
    const bool was_correction = std::exchange(task.is_correction, true);
    if (!was_correction)
      std::fill(&is_outdated[knots.first_batch], &is_outdated[knots.end_batch], 0);

    std::vector<double> values(knots.n_inlets * traces.per_face);
    for (double before = infinity;;)
      {
        traces.read_outlets(knots.first_inlet, knots.n_inlets, solution_fields(), values.data());
        const double change = set_inlets(schedule.n_boundary_inlets() + knots.first_inlet,
                                         knots.n_inlets, values.data());
        if (change > 0)
          solve_batches(knots.first_batch, knots.end_batch);
        if (!(change > 0 && change < threshold::knot_contraction * before))
          break;
        before = change;
      }
    task.is_correction = was_correction;
  }

  void
  Sweep::pass()
  {
    long       position   = 0;
    const auto advance_to = [&](const long batch) {
      solve_batches(std::exchange(position, batch), batch);
    };
    std::size_t next_send            = 0;
    const auto  sweep_and_send_up_to = [&](const long batch) {
      for (; next_send < schedule.pipelined_sends.size() &&
             schedule.pipelined_sends[next_send].batch <= batch;
           ++next_send)
        {
          advance_to(schedule.pipelined_sends[next_send].batch);
          traces.send(next_send, solution_fields());
        }
      advance_to(batch);
    };

    traces.open();
    for (std::size_t i = 0; i < schedule.knots.size() && settles_knots; ++i)
      {
        advance_to(schedule.knots[i].end_batch);
        settle(schedule.knots[i]);
      }
    for (const std::size_t index : receives_by_need)
      {
        const Schedule::Message &message = schedule.pipelined_receives[index];
        sweep_and_send_up_to(message.batch);
        set_inlets(message.first, message.count, traces.receive(index));
      }
    sweep_and_send_up_to(task.mesh.n_batches);
  }

  FieldPointers
  Sweep::solution_fields() const
  {
    return {task.solution[0], task.solution[1], task.solution[2], task.solution[3]};
  }

  std::vector<double>
  Sweep::lagged_outflow(const FieldPointers &fields, const Range &bounds)
  {
    std::vector<double> values = traces.collect_lagged(fields);
    if (hanging)
      hanging->collect_lagged(fields, bounds, values);
    return values;
  }

  std::vector<double>
  Sweep::lagged_outflow()
  {
    return lagged_outflow(solution_fields(), limits);
  }
} // namespace leeward
