#include <leeward/base/thresholds.h>
#include <leeward/solver/anderson.h>
#include <leeward/solver/diffusion_solver.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The sweeps aim below the tolerance by this factor. Every trace has the noise of a solve, and
    /// the largest of them would stay above a much finer target.
    constexpr double margin = 3;

    /// The iterates are as large as the solution, and a long history would cost more than the
    /// sweeps that it saves, unless they are small.
    constexpr std::size_t values_in_history = 500000;
    constexpr std::size_t fewest_secants    = 12;
    constexpr std::size_t most_secants      = 400;

    /// A coarse correction that has not halved in so many sweeps is round-off.
    constexpr int coarse_patience = 4;

    /// Far from round-off, it changes its kind after so many, and waits longer each time.
    constexpr int first_patience = 12;

    double
    largest_difference(const std::vector<double> &a, const std::vector<double> &b)
    {
      return std::transform_reduce(
        a.begin(), a.end(), b.begin(), 0.,
        [](const double x, const double y) { return std::max(x, y); },
        [](const double x, const double y) { return std::abs(x - y); });
    }

    std::vector<double>
    joined(std::vector<double> lagged, const Field &traces)
    {
      lagged.insert(lagged.end(), traces.data(), traces.data() + traces.size());
      return lagged;
    }
  } // namespace

  void
  DiffusionSolver::prepare(const StepSystem &system)
  {
    SweepSolver::prepare(system);

    target = settings.tolerance / margin;
    coarse.reset();
    if (CoarseCorrection::is_needed(system))
      coarse.emplace(system);
  }

  Sweep *
  DiffusionSolver::start(const Forcing &forcing,
                         const Field   &old,
                         const Range   &bounds,
                         StepSolution  &solution)
  {
    SweepSolver::start(forcing, old, bounds, solution);
    sweep->exchange->start_from(old, forcing.fixed->values);
    fixed_scale = sweep->schedule.mesh.communicator.max(
      largest_magnitude(forcing.fixed->values.data(), forcing.fixed->values.size()));
    return nullptr;
  }

  std::vector<double>
  DiffusionSolver::sweep_once(Iteration &step)
  {
    ExchangeTraces &exchange = *sweep->exchange;
    exchange.largest_change  = 0;
    sweep->correct(step.lagged);
    scale = std::max({largest_in(step.solution), fixed_scale, threshold::vanishing_value});
    set_scale(scale);

    std::vector<double> outflow = sweep->lagged_outflow();
    double              change  = std::max({exchange.largest_change, sweep->refresh_exchange(),
                                            largest_difference(outflow, step.lagged)});
    for (const BatchSummary &summary : step.solution.summaries)
      change = std::isfinite(summary.mass) ? change : infinity;
    step.residual = sweep->schedule.mesh.communicator.max(change / scale);
    ++step.sweeps;
    return outflow;
  }

  StopRule::Outcome
  DiffusionSolver::relax(StopRule rule, Iteration &step)
  {
    relaxation.restart();
    for (bool is_first = true;; is_first = false)
      {
        sweep->set_relaxation(is_first ? 1 : relaxation.factor());
        step.lagged                     = sweep_once(step);
        const StopRule::Outcome outcome = rule.after(step.sweeps, step.residual);
        if (outcome == StopRule::Outcome::converged || outcome == StopRule::Outcome::failed)
          return outcome;
        if (step.residual > threshold::stalled_tolerances * settings.tolerance &&
            !relaxation.goes_on(step.residual))
          return StopRule::Outcome::go_on;
      }
  }

  StopRule::Outcome
  DiffusionSolver::accelerate(const bool is_limited, StopRule rule, Iteration &step)
  {
    const Communicator &communicator = sweep->schedule.mesh.communicator;
    ExchangeTraces     &exchange     = *sweep->exchange;
    std::vector<double> iterate      = joined(step.lagged, exchange.traces);
    const std::size_t   depth =

      std::clamp<std::size_t>(
        values_in_history /
          (1 + communicator.sum(std::uint64_t(iterate.size())) / communicator.size),
        fewest_secants, most_secants);
    std::optional<Anderson> anderson;
    double                  smallest_correction = infinity;
    sweep->set_relaxation(1);
    if (coarse)
      coarse->sums_layers = false;
    for (int sweeps_without_gain = 0, patience = first_patience;; ++sweeps_without_gain)
      {
        const std::vector<double> inlets_before = exchange.inlet_values;
        sweep->outdate_all();
        std::vector<double>       image   = joined(sweep_once(step), exchange.traces);
        const std::vector<double> swept   = image;
        StopRule::Outcome         outcome = rule.after(step.sweeps, step.residual);

        // A smooth error leaves a far smaller residual, so its correction must be small too.
        if (coarse)
          {
            coarse->apply(exchange, iterate, inlets_before, image);
            const double correction = communicator.max(largest_difference(image, swept)) / scale;
            if (correction < smallest_correction / 2)
              {
                smallest_correction = correction;
                sweeps_without_gain = 0;
              }
            else if (is_limited && step.solution.layers.size() > 1 &&
                     sweeps_without_gain > patience && step.residual > settings.tolerance)
              {
                coarse->sums_layers = !coarse->sums_layers;
                anderson.reset();
                smallest_correction = infinity;
                patience += first_patience;
              }
            if (outcome == StopRule::Outcome::converged && correction > settings.tolerance &&
                sweeps_without_gain < coarse_patience && step.sweeps < settings.maximum_iterations)
              outcome = StopRule::Outcome::go_on;
          }
        if (outcome != StopRule::Outcome::go_on)
          return outcome;

        if (!anderson)
          anderson.emplace(communicator, depth, !is_limited, scale);
        iterate = anderson->next(std::move(iterate), std::move(image));
        if (is_limited)
          clip_extrapolation(step.bounds, swept, iterate);
        std::copy_n(iterate.begin(), step.lagged.size(), step.lagged.begin());
        std::copy_n(iterate.data() + step.lagged.size(), exchange.traces.size(),
                    exchange.traces.data());
        sweep->refresh_exchange();
      }
  }

  StopRule::Outcome
  DiffusionSolver::iterate(const bool is_limited, StopRule rule, Iteration &step)
  {
    Field &traces = sweep->exchange->traces;
    for (std::size_t i = 0; i < traces.size() && is_limited; ++i)
      traces[i] = std::min(std::max(traces[i], step.bounds.lower), step.bounds.upper);
    sweep->settles_knots = false;
    set_scale(0);
    sweep->refresh_exchange();
    sweep->outdate_all();

    StopRule::Outcome outcome = coarse ? StopRule::Outcome::go_on : relax(rule, step);
    if (outcome == StopRule::Outcome::go_on)
      outcome = accelerate(is_limited, rule, step);
    step.solution.on_fixed_faces = sweep->exchange->on_fixed_faces();
    return outcome;
  }
} // namespace leeward
