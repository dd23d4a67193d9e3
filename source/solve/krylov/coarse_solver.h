#pragma once

#include "solve/krylov/coarse_space.h"
#include "solve/krylov/coupled_system.h"

namespace leeward
{
  /// Solves a system within a coarse space, on Trilinos: directly while the space is small, and by
  /// a cycle of algebraic multigrid beyond. All its functions are collective.
  class CoarseSolver
  {
  public:
    static std::unique_ptr<CoarseSolver>
    create(const CoupledSystem &system, const CoarseSpace &space);

    virtual ~CoarseSolver() = default;

    /// Whether so many unknowns of each component are few enough for the direct solver.
    static bool
    is_direct(std::uint64_t n_unknowns, bool has_weak_axes, int dim, int n_components);

    /// Writes P (P^T A P)^-1 P^T residual.
    virtual void
    solve(const double *residual, double *solution) = 0;
  };
} // namespace leeward
