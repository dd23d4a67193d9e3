#pragma once

#include "solve/step_finisher.h"

namespace leeward
{
  /// The Krylov vectors to keep before a restart: many, while they are small.
  int
  krylov_basis_size(const StepSystem &system);

  /// Over all ranks, of a vector of any size.
  double
  euclidean_norm(const Communicator &communicator, const std::vector<double> &vector);

  /// Solves a step as one linear system, on whole vectors in cell order. With `limit`, the limiter
  /// then restores the bounds.
  class KrylovSolver : public StepSolver
  {
  public:
    KrylovSolver(const SolverSettings &settings, const Kernels &kernels, const bool limit)
      : settings(settings)
      , kernels(kernels)
      , limit(limit)
    {
    }

    void
    prepare(const StepSystem &step, const Schedule &schedule) final;
    SolveReport
    solve(const StepData &data, StepSolution &solution) final;

  protected:
    virtual void
    prepare_operator(const Schedule &schedule) = 0;

    /// `unknowns` holds a first guess. Both vectors are scaled so that `rhs` is about 1.
    virtual SolveReport
    solve_system(const std::vector<double> &rhs, std::vector<double> &unknowns) = 0;

    int
    basis_size() const
    {
      return krylov_basis_size(*system);
    }

    double
    norm_of(const std::vector<double> &vector) const
    {
      return euclidean_norm(system->mesh().communicator, vector);
    }

    SolverSettings              settings;
    Kernels                     kernels;
    bool                        limit;
    std::optional<StepSystem>   system;
    std::optional<StepFinisher> finisher;
  };

  /// For a step with diffusion: GMRES with the Preconditioner, on the cell kernels or, for
  /// Solver/Method = gmres, on the matrix-free operator.
  std::unique_ptr<StepSolver>
  make_diffusion_solver(const Mesh           &mesh,
                        const SolverSettings &settings,
                        const Kernels        &kernels,
                        bool                  limit);

  /// For a step without: deal.II's GMRES on the matrix-free operator, with the sweep as its
  /// preconditioner.
  std::unique_ptr<StepSolver>
  make_gmres_solver(const Mesh           &mesh,
                    const SolverSettings &settings,
                    const Kernels        &kernels,
                    bool                  limit,
                    SweepCounters        &counters);

  /// For any step: AztecOO's GMRES on the assembled matrix, with Ifpack's ILU.
  std::unique_ptr<StepSolver>
  make_trilinos_solver(const SolverSettings &settings, const Kernels &kernels, bool limit);
} // namespace leeward
