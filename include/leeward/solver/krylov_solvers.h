#pragma once

#include <leeward/solver/step_solver.h>

namespace leeward
{
  /// A solver that works on whole vectors in cell order.
  class KrylovSolver : public StepSolver
  {
  public:
    KrylovSolver(const SolverSettings &settings, const Kernels &kernels)
      : settings(settings)
      , kernels(kernels)
    {
    }

    void
    prepare(const StepSystem &step) final;
    SolveReport
    solve(const Forcing &forcing,
          const Field   &old,
          const Range   &bounds,
          StepSolution  &solution) final;

  protected:
    virtual void
    prepare_operator() = 0;

    /// `unknowns` holds a first guess. The residual must fall to `tolerance`, which is absolute.
    virtual SolveReport
    solve_system(const std::vector<double> &rhs,
                 double                     tolerance,
                 std::vector<double>       &unknowns) = 0;

    /// The Krylov vectors to keep before a restart: many, while they are small.
    int
    basis_size() const;

    void
    to_layers(const double *vector, std::vector<Field> &layers) const;
    void
    from_layers(const std::vector<Field> &layers, double *vector) const;

    SolverSettings            settings;
    Kernels                   kernels;
    std::optional<StepSystem> system;
  };

  /// deal.II's GMRES on the matrix-free operator, with the sweep as its preconditioner.
  std::unique_ptr<StepSolver>
  make_gmres_solver(const Mesh           &mesh,
                    const SolverSettings &settings,
                    const Kernels        &kernels,
                    SweepCounters        &counters);

  /// AztecOO's GMRES on the assembled matrix, with Ifpack's ILU.
  std::unique_ptr<StepSolver>
  make_trilinos_solver(const SolverSettings &settings, const Kernels &kernels);
} // namespace leeward
