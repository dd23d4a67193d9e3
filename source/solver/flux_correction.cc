#include <leeward/base/thresholds.h>
#include <leeward/limiter/bounds.h>
#include <leeward/solver/flux_correction.h>

namespace leeward
{
  FluxCorrection::FluxCorrection(const Schedule       &schedule,
                                 const SolverSettings &settings,
                                 const Kernels        &kernels,
                                 SweepCounters        &counters)
    : schedule(schedule)
    , kernels(kernels)
    , solver(StepSolver::create(schedule.mesh, settings, kernels, false, counters))
    , low_order(schedule.layout, 1)
    , traces(schedule, 1, counters)
    , zalesak(schedule.layout, schedule.graph)
  {
  }

  bool
  FluxCorrection::is_needed(const Communicator &communicator,
                            const Range        &bounds,
                            const StepSolution &high_order)
  {
    Range means;
    for (const BatchSummary &summary : high_order.summaries)
      means.include(Range{summary.mean_min, summary.mean_max});
    return communicator.any(!bounds.holds(means, threshold::visible_excess));
  }

  SolveReport
  FluxCorrection::apply(const StepSystem &system, const StepData &data, StepSolution &high_order)
  {
    if (prepared_inverse_dt != system.inverse_dt)
      {
        StepSystem low_order_system          = system;
        low_order_system.has_graph_viscosity = true;
        solver->prepare(low_order_system, schedule);
        prepared_inverse_dt = system.inverse_dt;
      }
    const SolveReport report = solver->solve(data, low_order);

    FctTask task         = {};
    task.mesh            = system.layout.tables();
    task.links           = schedule.links.tables();
    task.flow            = system.constant_flow();
    task.capacity        = system.inverse_dt + task.flow.reaction;
    task.high_order      = high_order.fields[0].data();
    task.difference      = low_order.fields[0].data();
    task.low_order_means = zalesak.low_order_means.data();
    for (int axis = 0; axis < system.mesh().element.dim; ++axis)
      {
        task.antidiffusion[axis]   = zalesak.antidiffusion[axis].data();
        task.held_at_inflow[axis]  = zalesak.held_at_inflow[axis].data();
        task.held_at_outflow[axis] = zalesak.held_at_outflow[axis].data();
      }

    kernels.compare_orders(task);
    zalesak.limit(data.bounds, task.capacity);
    const std::vector<double> at_inlets = traces.collect_all({task.difference});
    task.difference_at_inlets           = at_inlets.data();
    kernels.finish({task.mesh, task.high_order, high_order.summaries.data(),
                    bound_tables(data.bounds), true, &task});
    return report;
  }
} // namespace leeward
