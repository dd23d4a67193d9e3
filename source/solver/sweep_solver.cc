#include <leeward/base/thresholds.h>
#include <leeward/solver/anderson.h>
#include <leeward/solver/sweep_solver.h>

namespace leeward
{
  namespace
  {
    /// Plain sweeps are enough, and stay local, when errors die out before they come round.
    constexpr int plain_sweeps = 2;

    /// On a conforming mesh the limited iteration halves its residual sooner than this.
    constexpr int patience_with_hanging_faces = 100;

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
  SweepSolver::prepare(const StepSystem &system)
  {
    if (sweep && &sweep->schedule == &system.schedule && !system.is_constant() &&
        system.diffusion == nullptr)
      sweep->update(system);
    else
      sweep.emplace(system, settings, kernels, counters);
    is_steady = system.inverse_dt == 0;
    target    = settings.tolerance / std::clamp(threshold::margin_per_crossing * system.crossings(),
                                                threshold::least_margin, threshold::largest_margin);
    n_lagged_values = system.mesh().communicator.sum(
      std::uint64_t(system.schedule.n_lagged * sweep->traces.per_face));
    is_periodic_line = n_lagged_values == 1 && !limit && system.diffusion == nullptr;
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
    sweep->run({}, std::vector<double>(sweep->schedule.n_lagged, 1.), {-infinity, infinity}, false,
               scratch);
    const std::vector<double> outflow = sweep->lagged_outflow();
    return sweep->schedule.mesh.communicator.sum(outflow.empty() ? 0 : outflow[0]);
  }

  Sweep *
  SweepSolver::start(const Forcing &forcing,
                     const Field   &old,
                     const Range   &bounds,
                     StepSolution  &solution)
  {
    Sweep::RightHandSide rhs = {is_steady ? nullptr : old.data(), {}, &forcing.inflow};
    for (std::size_t layer = 0; layer < solution.layers.size(); ++layer)
      rhs.source[layer] = forcing.source(static_cast<int>(layer));

    if (is_periodic_line && !round_trip)
      round_trip = measure_round_trip(solution);

    started.emplace(Iteration{rhs, bounds, solution, {}});
    if (n_lagged_values > 0)
      started->lagged = sweep->lagged_outflow({old.data(), old.data(), old.data(), old.data()},
                                              limit ? bounds : Range{-infinity, infinity});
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
  SweepSolver::solve(const Forcing &forcing,
                     const Field   &old,
                     const Range   &bounds,
                     StepSolution  &solution)
  {
    if (!started)
      start(forcing, old, bounds, solution);
    Iteration step = std::move(*started);
    started.reset();
    if (n_lagged_values == 0 && !sweep->exchange)
      {
        sweep->run_loaded();
        return {1};
      }

    StopRule::Outcome outcome = iterate(
      limit, {settings, target, limit ? StopRule::least_patience : StopRule::endless_patience},
      step);
    const auto has_stalled = [&] {
      return outcome == StopRule::Outcome::stalled &&
             step.sweeps + 2 <= settings.maximum_iterations;
    };
    if (has_stalled())
      {
        const int last_patience =
          sweep->hanging ? patience_with_hanging_faces : StopRule::endless_patience;

        // At large CFL numbers the limiter's kinks hide the slow modes from Anderson's secants. The
        // linear problem has no kinks, and its solution lies close to the limited one.
        load(false, step);
        iterate(false, {settings, threshold::rough_residual, last_patience}, step);
        for (double &value : step.lagged)
          value = std::min(std::max(value, bounds.lower), bounds.upper);
        load(true, step);
        outcome = iterate(true, {settings, target, last_patience}, step);
      }

    // Hanging faces can amplify what goes round a closed streamline, so that the solution repels
    // the iteration.
    const bool freezes = sweep->hanging && has_stalled();
    if (freezes)
      {
        sweep->hanging->set_frozen(true);
        load(true, step);
        outcome = iterate(true, {settings, target, StopRule::endless_patience}, step);
        sweep->hanging->set_frozen(false);
      }
    return {step.sweeps,
            outcome == StopRule::Outcome::converged || step.residual <= settings.tolerance,
            step.residual, freezes};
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
  SweepSolver::iterate(const bool is_limited, StopRule rule, Iteration &step)
  {
    const Communicator  &communicator = sweep->schedule.mesh.communicator;
    const Range          bounds       = is_limited ? step.bounds : Range{-infinity, infinity};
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
