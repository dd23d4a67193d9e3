#pragma once

#include <leeward/solver/stop_rule.h>
#include <leeward/sweep/sweep.h>

namespace leeward
{
  /// Solves a step by sweeps. One is enough if no face lags. Otherwise the values on the lagged
  /// faces are the unknowns of a small fixed-point problem, whose map is a sweep.
  class SweepSolver : public StepSolver
  {
  public:
    SweepSolver(const SolverSettings &settings,
                const Kernels        &kernels,
                const bool            limit,
                SweepCounters        &counters)
      : settings(settings)
      , kernels(kernels)
      , limit(limit)
      , counters(counters)
    {
    }

    void
    prepare(const StepSystem &system, const Schedule &schedule) override;

    Sweep *
    start(const StepData &data, StepSolution &solution) override;
    SolveReport
    solve(const StepData &data, StepSolution &solution) override;

  private:
    /// One step on its way.
    struct Iteration
    {
      Sweep::RightHandSide rhs;
      Range                bounds;
      StepSolution        &solution;
      std::vector<double>  lagged;
      int                  sweeps   = 0;
      double               residual = infinity;
    };

    struct Mismatch
    {
      double relative;
      double size;
    };

    /// How far the lagged values are from what a sweep made of them, over all ranks.
    Mismatch
    mismatch(const std::vector<double> &lagged, const std::vector<double> &outflow) const;

    /// Loads a full sweep from the lagged values so far.
    void
    load(bool is_limited, Iteration &step);

    /// Runs that, and then corrections until a StopRule ends them.
    StopRule::Outcome
    iterate(bool is_limited, Iteration &step);

    SolveReport
    report_of(StopRule::Outcome outcome, const Iteration &step) const;

    /// For a limited iteration that has stalled: solves without the limiter, and limits afterwards.
    SolveReport
    rescue(const StepData &data, Iteration &step);

    /// An extrapolated inflow beyond the bounds would push cells beyond them. `image` is what a
    /// sweep made of the values before, and may lie beyond them for a reason.
    static void
    clip_extrapolation(const Range               &bounds,
                       const std::vector<double> &image,
                       std::vector<double>       &values);

    /// The largest magnitude on any rank. Collective.
    double
    largest_in(const StepSolution &solution) const;

    /// Errors far below this size of the solution do not matter.
    void
    set_scale(double size);

    /// How much of a unit inflow at the seam of a periodic line comes round to it again.
    double
    measure_round_trip(StepSolution &scratch);

    SolverSettings settings;
    Kernels        kernels;
    bool           limit;
    SweepCounters &counters;

    std::optional<StepSystem> system;
    std::optional<Sweep>      sweep;
    std::optional<Iteration>  started;

    /// The relative residual to aim at: see threshold::margin_per_crossing.
    double target = 0;

    /// Over all ranks.
    std::uint64_t n_lagged_values = 0;

    /// Whether this is a linear problem with a single lagged value, which needs no iteration.
    bool                  is_periodic_line = false;
    std::optional<double> round_trip;

    /// The largest magnitude in the last solution.
    double scale = 0;
  };
} // namespace leeward
