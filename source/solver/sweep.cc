#include <leeward/limiter/bounds.h>
#include <leeward/solver/sweep.h>

#include <numeric>

namespace leeward
{
  Sweep::Sweep(const StepSystem     &system,
               const SolverSettings &settings,
               const Kernels        &kernels,
               SweepCounters        &counters)
    : schedule(system.schedule)
    , blocks(system, settings)
    , traces(schedule, system.layers(), counters)
    , kernels(kernels)
    , counters(counters)
    , inlets(schedule.inlets.size() * traces.per_face)
    , is_outdated(schedule.layout.n_batches() + 1)
    , receives_by_need(schedule.pipelined_receives.size())
  {
    task.mesh   = schedule.tables();
    task.cells  = blocks.tables();
    task.inlets = inlets.data();
    std::iota(receives_by_need.begin(), receives_by_need.end(), 0);
    std::stable_sort(receives_by_need.begin(), receives_by_need.end(),
                     [&](const std::size_t a, const std::size_t b) {
                       return schedule.pipelined_receives[a].batch <
                              schedule.pipelined_receives[b].batch;
                     });
  }

  void
  Sweep::run(const RightHandSide       &rhs,
             const std::vector<double> &lagged,
             const Range               &bounds,
             const bool                 limit,
             StepSolution              &solution)
  {
    task.old = rhs.old;
    for (std::size_t layer = 0; layer < solution.layers.size(); ++layer)
      {
        task.source[layer]   = rhs.source[layer];
        task.solution[layer] = solution.layers[layer].data();
      }
    task.summaries   = solution.summaries.data();
    task.bounds      = bound_tables(bounds);
    task.limit       = limit;
    task.is_outdated = nullptr;

    if (rhs.inflow == nullptr || lagged.empty())
      std::fill(inlets.begin(), inlets.end(), 0.);
    if (rhs.inflow != nullptr)
      set_inlets(0, schedule.n_boundary_inlets(), rhs.inflow->data());
    if (!lagged.empty())
      set_inlets(schedule.n_boundary_inlets(), schedule.n_lagged, lagged.data());
    pass();
  }

  void
  Sweep::correct(const std::vector<double> &lagged, const double threshold)
  {
    task.is_outdated = is_outdated.data();
    task.threshold   = threshold;
    set_inlets(schedule.n_boundary_inlets(), schedule.n_lagged, lagged.data());
    pass();
  }

  void
  Sweep::set_inlets(const int first, const int count, const double *values)
  {
    double *current = inlets.data() + first * traces.per_face;
    if (task.is_outdated == nullptr)
      {
        std::copy_n(values, count * traces.per_face, current);
        return;
      }
    for (int inlet = first; inlet < first + count;
         ++inlet, current += traces.per_face, values += traces.per_face)
      if (!std::equal(
            values, values + traces.per_face, current,
            [&](const double a, const double b) { return std::abs(a - b) <= task.threshold; }))
        {
          std::copy_n(values, traces.per_face, current);
          is_outdated[schedule.layout.batch_of(schedule.inlets[inlet].cell)] = 1;
        }
  }

  void
  Sweep::pass()
  {
    long       position   = 0;
    const auto advance_to = [&](const long batch) {
      counters.batches += kernels.sweep(task, position, batch);
      position = batch;
    };
    std::size_t next_send            = 0;
    const auto  sweep_and_send_up_to = [&](const long batch) {
      for (; next_send < schedule.pipelined_sends.size() &&
             schedule.pipelined_sends[next_send].batch <= batch;
           ++next_send)
        {
          advance_to(schedule.pipelined_sends[next_send].batch);
          traces.send(next_send, solution_layers());
        }
      advance_to(batch);
    };

    traces.open();
    for (const std::size_t index : receives_by_need)
      {
        const Schedule::Message &message = schedule.pipelined_receives[index];
        sweep_and_send_up_to(message.batch);
        set_inlets(message.first, message.count, traces.receive(index));
      }
    sweep_and_send_up_to(task.mesh.n_batches);
  }

  LayerPointers
  Sweep::solution_layers() const
  {
    return {task.solution[0], task.solution[1], task.solution[2], task.solution[3]};
  }

  std::vector<double>
  Sweep::lagged_outflow()
  {
    return traces.collect_lagged(solution_layers());
  }
} // namespace leeward
