#pragma once

#include <leeward/solver/sweep.h>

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
    prepare(const StepSystem &system) override;
    SolveReport
    solve(const Forcing &forcing,
          const Field   &old,
          const Range   &bounds,
          StepSolution  &solution) override;

  private:
    struct Phase
    {
      bool   limit;
      double target;

      /// Whether to stop as soon as the iteration stalls far from its solution.
      bool gives_up;
    };

    struct Mismatch
    {
      double relative;
      double size;
    };

    /// How far the lagged values are from what a sweep made of them, over all ranks.
    Mismatch
    mismatch(const std::vector<double> &lagged, const std::vector<double> &outflow) const;

    /// Goes on from a full sweep, and counts further ones in `sweeps`.
    SolveReport
    iterate(const Phase &phase, const Range &bounds, std::vector<double> &lagged, int &sweeps);

    /// How much of a unit inflow at the seam of a periodic line comes round to it again.
    double
    measure_round_trip(StepSolution &scratch);

    SolverSettings settings;
    Kernels        kernels;
    bool           limit;
    SweepCounters &counters;

    std::optional<Sweep> sweep;
    bool                 is_steady = false;

    /// By how much we aim below the tolerance. The residual is mass that the step loses, once for
    /// each time that the flow crosses the box, and the losses add up over the steps.
    double margin = 1;

    /// Over all ranks.
    std::uint64_t n_lagged_values = 0;

    /// Whether this is a linear problem with a single lagged value, which needs no iteration.
    bool                  is_periodic_line = false;
    std::optional<double> round_trip;

    /// The largest magnitude in the last solution.
    double scale = 0;
  };
} // namespace leeward
