#include <leeward/base/thresholds.h>
#include <leeward/solver/anderson.h>
#include <leeward/solver/step_finisher.h>
#include <leeward/solver/sweep_solver.h>

namespace leeward
{
  namespace
  {
    /// Plain sweeps are enough, and stay local, when errors die out before they come round.
    constexpr int plain_sweeps = 2;

    std::size_t
    anderson_depth(const std::uint64_t values_per_rank)
    {
      constexpr std::uint64_t budget_in_values = 8000000;
      return std::clamp<std::uint64_t>(budget_in_values / (2 * values_per_rank + 1), 20, 400);
    }
  } // namespace

  double
  SweepSolver::largest_in(const StepSolution &solution) const
  {
    double largest = 0;
    for (const BatchSummary &summary : solution.summaries)
      largest = std::max({largest, -summary.min, summary.max});
    return sweep->schedule.mesh.communicator.max(largest);
  }

  void
  SweepSolver::clip_extrapolation(const Range               &bounds,
                                  const std::vector<double> &image,
                                  std::vector<double>       &values)
  {
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] =
        std::clamp(values[i], std::min(bounds.lower, image[i]), std::max(bounds.upper, image[i]));
  }

  void
  SweepSolver::prepare(const StepSystem &step, const Schedule &schedule)
  {
    system.emplace(step);
    if (sweep && &sweep->schedule == &schedule && !step.has_constant_coefficients())
      sweep->update(step);
    else
      sweep.emplace(step, schedule, settings, kernels, counters);
    target = settings.tolerance / std::clamp(threshold::margin_per_crossing * step.crossings(),
                                             threshold::least_margin, threshold::largest_margin);
    n_lagged_values =
      step.mesh().communicator.sum(std::uint64_t(schedule.n_lagged * sweep->traces.per_face));
    is_periodic_line = n_lagged_values == 1 && !limit;
    round_trip.reset();
  }

  void
  SweepSolver::set_scale(const double size)
  {
    sweep->blocks.set_scale(size);
    sweep->set_thresholds(threshold::ignored_change * target * size,
                          threshold::passed_change * target * size);
  }

  double
  SweepSolver::measure_round_trip(StepSolution &scratch)
  {
    set_scale(0);
    sweep->run({}, std::vector<double>(sweep->schedule.n_lagged, 1.), unbounded, false, scratch);
    const std::vector<double> outflow = sweep->lagged_outflow();
    return sweep->schedule.mesh.communicator.sum(outflow.empty() ? 0 : outflow[0]);
  }

  Sweep *
  SweepSolver::start(const StepData &data, StepSolution &solution)
  {
    const auto &[forcing, old, bounds] = data;
    Sweep::RightHandSide rhs           = {
                system->inverse_dt == 0 ? nullptr : old.data(), {}, &forcing.inflow.table.values};
    for (std::size_t time_node = 0; time_node < solution.fields.size(); ++time_node)
      rhs.source[time_node] = forcing.source(static_cast<int>(time_node));

    if (is_periodic_line && !round_trip)
      round_trip = measure_round_trip(solution);

    started.emplace(Iteration{rhs, bounds, solution, {}});
    if (n_lagged_values > 0)
      started->lagged = sweep->lagged_outflow({old.data(), old.data(), old.data(), old.data()},
                                              limit ? bounds : unbounded);
    load(limit, *started);
    return &*sweep;
  }

  void
  SweepSolver::load(const bool is_limited, Iteration &step)
  {
    set_scale(scale);
    sweep->settles_knots = true;
    sweep->load(step.rhs, step.lagged, step.bounds, is_limited, step.solution);
  }

  SolveReport
  SweepSolver::solve(const StepData &data, StepSolution &solution)
  {
    if (!started)
      start(data, solution);
    Iteration step = std::move(*started);
    started.reset();
    if (n_lagged_values == 0)
      {
        sweep->run_loaded();
        return {1};
      }

    const StopRule::Outcome outcome = iterate(limit, step);
    return outcome == StopRule::Outcome::stalled ? rescue(data, step) : report_of(outcome, step);
  }

  SolveReport
  SweepSolver::report_of(const StopRule::Outcome outcome, const Iteration &step) const
  {
    SolveReport report = {step.sweeps, true, step.residual};
    if (outcome == StopRule::Outcome::converged || step.residual <= settings.tolerance)
      return report;
    if (!std::isfinite(step.residual))
      return report.failed(SolveFailure::not_finite);
    const bool has_cycles =
      system->mesh().is_periodic() ||
      system->mesh().communicator.any(sweep->schedule.n_local_lagged > sweep->schedule.n_tied());
    return report.failed(has_cycles ? SolveFailure::too_many_laps :
                                      SolveFailure::too_many_iterations);
  }

  /// At large CFL numbers the limiter's kinks hide the slow modes from Anderson's secants. The
  /// linear problem has no kinks, and the same iteration is then GMRES on the lagged values.
  SolveReport
  SweepSolver::rescue(const StepData &data, Iteration &step)
  {
    load(false, step);
    SolveReport report = report_of(iterate(false, step), step);

    std::vector<double> unknowns(std::size_t(system->mesh().n_cells()) *
                                 system->unknowns_per_cell());
    step.solution.to_cell_order(*system, unknowns.data());
    StepFinisher finisher(*system, kernels, true);
    report.unlimited_means =
      finisher.finish(finisher.balance.data_of(data), step.bounds, settings.tolerance,
                      std::move(unknowns), step.solution);
    return report;
  }

  SweepSolver::Mismatch
  SweepSolver::mismatch(const std::vector<double> &lagged, const std::vector<double> &outflow) const
  {
    std::vector<double> largest = {0, std::max(scale, threshold::vanishing_value)};
    for (std::size_t i = 0; i < lagged.size(); ++i)
      {
        const double change = std::abs(outflow[i] - lagged[i]);
        largest[0]          = std::max(largest[0], std::isnan(change) ? infinity : change);
        largest[1]          = std::max(largest[1], std::abs(outflow[i]));
      }
    sweep->schedule.mesh.communicator.reduce(largest, MPI_MAX);
    return {largest[0] / largest[1], largest[1]};
  }

  StopRule::Outcome
  SweepSolver::iterate(const bool is_limited, Iteration &step)
  {
    StopRule             rule(settings, target, is_limited);
    const Communicator  &communicator = sweep->schedule.mesh.communicator;
    const Range          bounds       = is_limited ? step.bounds : unbounded;
    std::vector<double> &lagged       = step.lagged;

    sweep->run_loaded();
    scale = largest_in(step.solution);

    Anderson anderson(communicator, anderson_depth(n_lagged_values / communicator.size),
                      !is_limited, std::max(scale, threshold::vanishing_value));
    for (int corrections = 0;; ++corrections)
      {
        if (sweep->settles_knots)
          sweep->read_tied_inlets(lagged);
        const std::vector<double> outflow = sweep->lagged_outflow();
        const auto [residual, size]       = mismatch(lagged, outflow);
        step.residual                     = residual;
        const StopRule::Outcome outcome   = rule.after(++step.sweeps, residual);
        if (is_periodic_line && corrections > 0 && residual <= settings.tolerance)
          return StopRule::Outcome::converged;
        if (outcome != StopRule::Outcome::go_on)
          return outcome;

        if (is_periodic_line) // Sherman and Morrison's formula, as in Algorithm 1
          std::transform(
            lagged.begin(), lagged.end(), outflow.begin(), lagged.begin(),
            [&](const double in, const double out) { return in + (out - in) / (1 - *round_trip); });
        else
          lagged = corrections < plain_sweeps ? outflow : anderson.next(lagged, outflow);

        clip_extrapolation(bounds, outflow, lagged);
        set_scale(size);
        sweep->settles_knots = corrections < plain_sweeps;
        sweep->correct(lagged);
      }
  }
} // namespace leeward
