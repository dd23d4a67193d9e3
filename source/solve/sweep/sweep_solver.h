#pragma once

#include "base/thresholds.h"
#include "solve/fixed_point.h"
#include "solve/step_solver.h"

namespace leeward
{
  /// Solves a step without diffusion (doc/method.md, "Cycles"). One sweep is enough if no face
  /// lags. Otherwise the lagged values are the unknowns of a fixed-point problem, whose map is a
  /// sweep:
  ///
  ///     first pass --> corrections --+-- converged or failed
  ///                                  +-- stalled --> the same without the limiter --> StepFinisher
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
    prepare(const StepSystem &step, const Schedule &schedule) override;

    Sweep *
    start(const StepData &data, StepSolution &solution) override;

    SolveReport
    solve(const StepData &data, StepSolution &solution) override;

  private:
    /// FixedPointProblem::limiter_bounds for a sweep that does not limit. With laws it is not
    /// affine.
    std::optional<Range>
    without_limiter() const
    {
      return system->laws != nullptr ? std::optional(unbounded) : std::nullopt;
    }

    /// Whether the tolerance lies above round-off. The sweep then works no more exactly than that
    /// tolerance asks, and leaves the mass to be restored.
    bool
    is_loose() const
    {
      return settings.tolerance > threshold::sweep_tolerance && !settings.is_nested;
    }

    /// Whether quiet batches may be skipped. That needs the range of the solution on all ranks,
    /// for which a pipeline would have to wait.
    bool
    skips_quiet_batches() const;

    /// Over all ranks.
    Range
    range_of(const std::vector<BatchSummary> &summaries) const;

    /// The most by which the error of the lagged values can exceed their residual.
    double
    amplification() const;

    /// Sets `target` for a solution with this range.
    void
    aim_for(const Range &values);

    /// Sets `target`, `scale` and `quiet` from the old solution, which these summaries
    /// describe.
    void
    measure_old_solution(const std::vector<BatchSummary> &summaries);

    PassSettings
    pass_settings(double size, bool settles_knots) const;

    /// Loads a first pass from `lagged`.
    void
    load(const StepData &data, bool is_limited, StepSolution &solution);

    /// Runs the loaded pass, and corrects it until `lagged` is a fixed point.
    FixedPointResult
    iterate(const std::optional<Range> &limiter_bounds,
            const StepSolution         &solution,
            bool                        has_rescue,
            int                         spent);

    SolveReport
    report_of(const FixedPointResult &result) const;

    /// How much of a unit inflow at the seam of a periodic line comes round to the seam again.
    double
    measure_round_trip(StepSolution &scratch);

    SolverSettings settings;
    Kernels        kernels;
    bool           limit;
    SweepCounters &counters;

    std::optional<StepSystem> system;
    std::optional<Sweep>      sweep;

    /// Whether start() has loaded the step that solve() will finish.
    bool is_started = false;

    /// The values on this rank's lagged inlets, and their number over all ranks.
    std::vector<double> lagged;
    std::uint64_t       n_lagged_values = 0;

    /// The relative residual to aim at: see threshold::margin_per_crossing.
    double target = 0;

    /// Known only for a linear problem with a single lagged value.
    std::optional<double> round_trip;

    /// The size of the solution, as far as it is known.
    double scale = 0;

    Quietness quiet;
  };
} // namespace leeward
