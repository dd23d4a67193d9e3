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
    using StepSolver::StepSolver;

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

    std::optional<StepFinisher> finisher;

    /// What those vectors have been divided by.
    double unit = 1;
  };
} // namespace leeward
