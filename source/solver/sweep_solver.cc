#include <leeward/solver/anderson.h>
#include <leeward/solver/sweep_solver.h>

namespace leeward
{
  namespace
  {
    /// Plain sweeps are enough, and stay local, when errors die out before they come round.
    constexpr int plain_sweeps = 2;

    /// After this many sweeps without progress, a residual near the tolerance is round-off.
    constexpr int patience = 8;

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
  SweepSolver::solve(const Supply &supply,
                     const Field  &old,
                     const Range  &bounds,
                     StepSolution &solution)
  {
    Sweep::RightHandSide rhs = {is_steady ? nullptr : old.data(), {}, &supply.inflow};
    for (std::size_t layer = 0; layer < solution.layers.size(); ++layer)
      rhs.source[layer] = supply.source(static_cast<int>(layer));

    if (n_lagged_values == 0)
      {
        sweep->run(rhs, {}, bounds, limit, solution);
        return {1};
      }

    if (is_periodic_line && !round_trip)
      round_trip = measure_round_trip(solution);
    std::vector<double> lagged =
      sweep->traces.collect_lagged({old.data(), old.data(), old.data(), old.data()});
    sweep->blocks.set_scale(last_scale);
    sweep->run(rhs, lagged, bounds, limit, solution);
    last_scale = sweep->schedule.mesh.communicator.max(largest_magnitude(solution));
    sweep->blocks.set_scale(last_scale);
    return iterate(std::move(lagged), bounds, last_scale);
  }

  SolveReport
  SweepSolver::iterate(std::vector<double> lagged, const Range &bounds, const double scale)
  {
    const Communicator &communicator = sweep->schedule.mesh.communicator;
    Anderson            anderson(communicator, anderson_depth(n_lagged_values / communicator.size));

    // The residual is the mass that a step loses. Aim lower, since it adds up over the steps.
    const double target        = settings.tolerance / 10;
    double       best_residual = infinity;
    int          best_sweep    = 0;
    for (int sweeps = 1;; ++sweeps)
      {
        const std::vector<double> outflow         = sweep->lagged_outflow();
        std::vector<double>       change_and_size = {0, scale};
        for (std::size_t i = 0; i < lagged.size(); ++i)
          {
            const double change = std::abs(outflow[i] - lagged[i]);
            change_and_size[0] =
              std::max(change_and_size[0], std::isnan(change) ? infinity : change);
            change_and_size[1] = std::max(change_and_size[1], std::abs(outflow[i]));
          }
        communicator.reduce(change_and_size, MPI_MAX);
        const double residual =
          change_and_size[0] > 0 ? change_and_size[0] / change_and_size[1] : 0;
        if (getenv("TRACE") && communicator.is_root())
          printf("  %d %.2e\n", sweeps, residual);

        if (residual < best_residual / 2)
          {
            best_residual = residual;
            best_sweep    = sweeps;
          }
        const bool is_round_off =
          residual <= 10 * settings.tolerance && sweeps > best_sweep + patience;
        if (residual <= target || is_round_off)
          return {sweeps, true, residual};
        if (sweeps >= settings.maximum_iterations || !std::isfinite(residual))
          return {sweeps, residual <= settings.tolerance, residual};

        if (is_periodic_line) // Sherman and Morrison's formula, as in algo:invert_A1d
          std::transform(
            lagged.begin(), lagged.end(), outflow.begin(), lagged.begin(),
            [&](const double in, const double out) { return in + (out - in) / (1 - *round_trip); });
        else
          lagged = sweeps <= plain_sweeps ? outflow : anderson.next(lagged, outflow);

        // An extrapolated inflow beyond the bounds would push cells beyond them.
        for (std::size_t i = 0; i < lagged.size() && limit; ++i)
          lagged[i] = std::clamp(lagged[i], std::min(bounds.lower, outflow[i]),
                                 std::max(bounds.upper, outflow[i]));
        sweep->correct(lagged, target / 10 * change_and_size[1]);
      }
  }
} // namespace leeward
