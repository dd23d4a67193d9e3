#include <leeward/base/thresholds.h>
#include <leeward/solver/anderson.h>
#include <leeward/solver/sweep_solver.h>

namespace leeward
{
  namespace
  {
    /// Plain sweeps are enough, and stay local, when errors die out before they come round.
    constexpr int plain_sweeps = 2;

    /// An iteration has stalled if its residual has not halved in this many sweeps.
    constexpr int patience = 8;

    /// A residual that stalls near the tolerance is round-off: the further off, the longer we wait.
    bool
    is_round_off(const double times_tolerance, const int stalled_sweeps)
    {
      return times_tolerance <= threshold::stalled_tolerances &&
             stalled_sweeps > std::max<double>(patience, 2 * times_tolerance);
    }

    double
    largest_magnitude(const StepSolution &solution)
    {
      double largest = 0;
      for (const BatchSummary &summary : solution.summaries)
        largest = std::max({largest, -summary.min, summary.max});
      return largest;
    }

    std::size_t
    anderson_depth(const std::uint64_t values_per_rank)
    {
      constexpr std::uint64_t budget_in_values = 8000000;
      return std::clamp<std::uint64_t>(budget_in_values / (2 * values_per_rank + 1), 20, 400);
    }
  } // namespace

  void
  SweepSolver::prepare(const StepSystem &system)
  {
    sweep.emplace(system, settings, kernels, counters);
    is_steady       = system.inverse_dt == 0;
    margin          = std::clamp(threshold::margin_per_crossing * system.crossings(),
                                 threshold::least_margin, threshold::largest_margin);
    n_lagged_values = system.mesh().communicator.sum(
      std::uint64_t(system.schedule.n_lagged * sweep->traces.per_face));
    is_periodic_line = n_lagged_values == 1 && !limit;
    round_trip.reset();
  }

  double
  SweepSolver::measure_round_trip(StepSolution &scratch)
  {
    sweep->blocks.set_scale(0);
    sweep->run({}, std::vector<double>(sweep->schedule.n_lagged, 1.), {-infinity, infinity}, false,
               scratch);
    const std::vector<double> outflow = sweep->lagged_outflow();
    return sweep->schedule.mesh.communicator.sum(outflow.empty() ? 0 : outflow[0]);
  }

  SolveReport
  SweepSolver::solve(const Forcing &forcing,
                     const Field   &old,
                     const Range   &bounds,
                     StepSolution  &solution)
  {
    Sweep::RightHandSide rhs = {is_steady ? nullptr : old.data(), {}, &forcing.inflow};
    for (std::size_t layer = 0; layer < solution.layers.size(); ++layer)
      rhs.source[layer] = forcing.source(static_cast<int>(layer));

    if (n_lagged_values == 0)
      {
        sweep->run(rhs, {}, bounds, limit, solution);
        return {1};
      }

    if (is_periodic_line && !round_trip)
      round_trip = measure_round_trip(solution);
    std::vector<double> lagged =
      sweep->traces.collect_lagged({old.data(), old.data(), old.data(), old.data()});
    int        sweeps    = 0;
    const auto run_phase = [&](const Phase &phase) {
      sweep->blocks.set_scale(scale);
      sweep->run(rhs, lagged, bounds, phase.limit, solution);
      scale = sweep->schedule.mesh.communicator.max(largest_magnitude(solution));
      sweep->blocks.set_scale(scale);
      return iterate(phase, phase.limit ? bounds : Range{-infinity, infinity}, lagged, ++sweeps);
    };

    const SolveReport report = run_phase({limit, settings.tolerance / margin, limit});
    if (report.converged || sweeps + 2 > settings.maximum_iterations ||
        !std::isfinite(report.relative_residual))
      return report;

    // At large CFL numbers the limiter's kinks hide the slow modes from Anderson's secants. The
    // linear problem has no kinks, and its solution lies close to the limited one.
    run_phase({false, threshold::rough_residual, false});
    for (double &value : lagged)
      value = std::min(std::max(value, bounds.lower), bounds.upper);
    return run_phase({true, settings.tolerance / margin, false});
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

  SolveReport
  SweepSolver::iterate(const Phase         &phase,
                       const Range         &bounds,
                       std::vector<double> &lagged,
                       int                 &sweeps)
  {
    const Communicator &communicator = sweep->schedule.mesh.communicator;
    Anderson            anderson(communicator, anderson_depth(n_lagged_values / communicator.size),
                                 !phase.limit, std::max(scale, threshold::vanishing_value));
    const int           first_sweep = sweeps;

    double best_residual = infinity;
    int    best_sweep    = 0;
    for (;; ++sweeps)
      {
        const std::vector<double> outflow = sweep->lagged_outflow();
        const auto [residual, size]       = mismatch(lagged, outflow);
        if (residual < best_residual / 2)
          {
            best_residual = residual;
            best_sweep    = sweeps;
          }
        const int  stalled_sweeps = sweeps - best_sweep;
        const bool is_solved_directly =
          is_periodic_line && sweeps > first_sweep && residual <= settings.tolerance;
        if (residual <= phase.target || is_solved_directly ||
            is_round_off(residual / settings.tolerance, stalled_sweeps))
          return {sweeps, true, residual};
        if (sweeps >= settings.maximum_iterations || !std::isfinite(residual) ||
            (phase.gives_up && stalled_sweeps > patience && residual > threshold::rough_residual))
          return {sweeps, phase.limit == limit && residual <= settings.tolerance, residual};

        if (is_periodic_line) // Sherman and Morrison's formula, as in algo:invert_A1d
          std::transform(
            lagged.begin(), lagged.end(), outflow.begin(), lagged.begin(),
            [&](const double in, const double out) { return in + (out - in) / (1 - *round_trip); });
        else
          lagged = sweeps - first_sweep < plain_sweeps ? outflow : anderson.next(lagged, outflow);

        // An extrapolated inflow beyond the bounds would push cells beyond them.
        for (std::size_t i = 0; i < lagged.size(); ++i)
          lagged[i] = std::clamp(lagged[i], std::min(bounds.lower, outflow[i]),
                                 std::max(bounds.upper, outflow[i]));
        sweep->correct(lagged, threshold::ignored_change * settings.tolerance / margin * size);
      }
  }
} // namespace leeward
