#pragma once

#include <leeward/scheme/forcing.h>
#include <leeward/scheme/step_solution.h>
#include <leeward/sweep/kernels.h>
#include <leeward/sweep/schedule.h>

namespace leeward
{

  /// Why a solve has not converged.
  enum class SolveFailure
  {
    too_many_iterations,

    /// The same, where the sweeps go round cycles of the flow.
    too_many_laps,

    /// The residual stopped falling, though the iteration saw no reason.
    round_off,
    not_finite
  };

  /// The same on all ranks.
  struct SolveReport
  {
    /// Sweeps, or Krylov iterations.
    int    iterations        = 0;
    bool   converged         = true;
    double relative_residual = 0;

    /// Has a meaning only if it has not converged.
    SolveFailure failure = SolveFailure::too_many_iterations;

    /// If a limiter followed a linear solve: the means of the cells that were beyond the bounds.
    Range unlimited_means = {};

    SolveReport
    failed(const SolveFailure cause)
    {
      converged = false;
      failure   = cause;
      return *this;
    }

    void
    add(const SolveReport &other)
    {
      iterations += other.iterations;
      relative_residual = std::max(relative_residual, other.relative_residual);
      if (!other.converged)
        failed(other.failure);
    }
  };

  /// What the sweeps of one rank have done so far.
  struct SweepCounters
  {
    std::uint64_t batches  = 0;
    std::uint64_t messages = 0;
    std::uint64_t bytes    = 0;
  };

  class Sweep;

  /// Solves the system of a step. All its functions are collective.
  class StepSolver
  {
  public:
    /// The solver that Solver/Method names. With `limit` it applies the limiter `sweep`.
    static std::unique_ptr<StepSolver>
    create(const Mesh           &mesh,
           const SolverSettings &settings,
           const Kernels        &kernels,
           bool                  limit,
           SweepCounters        &counters,
           bool                  diffuses = false);

    virtual ~StepSolver() = default;

    /// Must be called again after any change to the system, its coefficients or its schedule.
    virtual void
    prepare(const StepSystem &system, const Schedule &schedule) = 0;

    /// May precede solve(), with the same arguments. If that begins with a sweep, this returns it,
    /// loaded, so that several species can share it.
    virtual Sweep *
    start(const StepData & /*data*/, StepSolution & /*solution*/)
    {
      return nullptr;
    }

    virtual SolveReport
    solve(const StepData &data, StepSolution &solution) = 0;
  };
} // namespace leeward
