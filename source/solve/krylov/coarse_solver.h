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
    CoarseSolver(const CoupledSystem &system, const CoarseSpace &space);
    ~CoarseSolver();

    /// Whether so many unknowns of each component are few enough for the direct solver.
    static bool
    is_direct(std::uint64_t n_unknowns, bool has_weak_axes, int dim, int n_components);

    /// Writes P (P^T A P)^-1 P^T residual.
    void
    solve(const double *residual, double *solution);

  private:
    struct Trilinos;

    const KrylovWorkspace &workspace;
    const CoarseSpace     &space;
    const int              n_components;

    /// By cell and function, the place of its unknown among those that this rank touches.
    std::vector<int>          places;
    std::unique_ptr<Trilinos> trilinos;
  };
} // namespace leeward
