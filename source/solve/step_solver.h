#pragma once

#include "scheme/forcing.h"
#include "solve/krylov/cell_kernels.h"
#include "solve/stop_rule.h"
#include "solve/sweep/sweep.h"

namespace leeward
{

  /// Why a solve has not converged.
  enum class SolveFailure
  {
    too_many_iterations,

    /// Too many sweeps that go round cycles of the flow.
    too_many_laps,

    /// The residual stopped falling, though the iteration saw no reason.
    round_off,
    not_finite,

    /// Newton's method has not found the species of a network.
    reactions,

    /// The reactions of a network leave more or less of a species than its bounds hold.
    reactions_beyond_bounds,

    /// The species of a network go on changing, however long they are given.
    no_steady_state,

    /// What an inflow brings back has not agreed with what leaves.
    mixing
  };

  /// How a solve went. It is the same on all ranks.
  struct SolveReport
  {
    /// Sweeps, or Krylov iterations.
    int    iterations        = 0;
    bool   converged         = true;
    double relative_residual = 0;

    /// Has a meaning only if the solve has not converged.
    SolveFailure failure = SolveFailure::too_many_iterations;

    /// If a limiter followed a linear solve: the means of the cells that were beyond the bounds.
    Range unlimited_means = {};

    /// Whether the scheme was changed to get a result: a limited sweep has stalled and given way to
    /// a linear solve, or cells have taken finite volumes.
    bool          was_rescued       = false;
    std::uint64_t first_order_cells = 0;

    /// In unit time, the mass that the budget lacked before it was closed.
    double repaired_rate = 0;

    /// Whether the solution has its mass only to the tolerance. Its species then closes the budget.
    bool is_unbalanced = false;

    SolveReport
    failed(const SolveFailure cause)
    {
      converged = false;
      failure   = cause;
      return *this;
    }

    /// Ends a Krylov solve.
    SolveReport
    after(const StopRule::Outcome outcome)
    {
      return outcome == StopRule::Outcome::converged ?
               *this :
               failed(outcome == StopRule::Outcome::stalled ? SolveFailure::round_off :
                      std::isfinite(relative_residual)      ? SolveFailure::too_many_iterations :
                                                              SolveFailure::not_finite);
    }

    void
    add(const SolveReport &other)
    {
      iterations += other.iterations;
      relative_residual = std::max(relative_residual, other.relative_residual);
      was_rescued       = was_rescued || other.was_rescued;
      first_order_cells += other.first_order_cells;
      repaired_rate += other.repaired_rate;
      is_unbalanced = is_unbalanced || other.is_unbalanced;
      if (!other.converged)
        failed(other.failure);
    }
  };

  /// What a solver is made with. With `limit` it applies the limiter `sweep`.
  struct SolverSetup
  {
    const Mesh    &mesh;
    SolverSettings settings;
    Kernels        kernels;
    CellKernels    cell_kernels;
    bool           limit;
    SweepCounters &counters;
  };

  /// Solves the system of a step. All its functions are collective.
  class StepSolver : protected SolverSetup
  {
  public:
    /// The solver that Solver/Method names.
    static std::unique_ptr<StepSolver>
    create(const Mesh           &mesh,
           const SolverSettings &settings,
           const Kernels        &kernels,
           bool                  limit,
           SweepCounters        &counters,
           bool                  is_solved_whole = false,
           bool                  has_laws        = false);

    explicit StepSolver(const SolverSetup &setup)
      : SolverSetup(setup)
    {
    }

    virtual ~StepSolver() = default;

    /// Must be called again after any change to the system, its coefficients or its schedule.
    virtual void
    prepare(const StepSystem &system, const Schedule &schedule) = 0;

    /// May precede solve(), with the same arguments. A solver that begins with a sweep returns that
    /// sweep, loaded, so that several species can run theirs jointly.
    virtual Sweep *
    start(const StepData & /*data*/, StepSolution & /*solution*/)
    {
      return nullptr;
    }

    virtual SolveReport
    solve(const StepData &data, StepSolution &solution) = 0;

  protected:
    /// From the last prepare().
    std::optional<StepSystem> system;
  };

  // The solvers among which StepSolver::create() chooses. Each is described in its own file.
  std::unique_ptr<StepSolver>
  make_sweep_solver(const SolverSetup &setup);
  std::unique_ptr<StepSolver>
  make_diffusion_solver(const SolverSetup &setup);
  std::unique_ptr<StepSolver>
  make_newton_solver(const SolverSetup &setup);
  std::unique_ptr<StepSolver>
  make_gmres_solver(const SolverSetup &setup);
  std::unique_ptr<StepSolver>
  make_trilinos_solver(const SolverSetup &setup);
} // namespace leeward
