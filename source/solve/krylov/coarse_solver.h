#pragma once

#include "algebra/multigrid.h"
#include "solve/krylov/coarse_space.h"
#include "solve/krylov/direct_solver.h"

#include <optional>

namespace leeward
{
  /// Solves a system within a coarse space: directly while the space is small, and by a cycle of
  /// multigrid beyond. All its functions are collective.
  class CoarseSolver
  {
  public:
    CoarseSolver(const KrylovWorkspace &workspace, std::vector<unsigned int> weak_axes);

    const CoarseSpace space;

    bool
    is_direct(const StepModes &modes) const;

    /// `modes` are those of `system`. Multigrid keeps its levels while the terms in space stay.
    void
    prepare(const CoupledSystem &system, const StepModes &modes, double inverse_dt);

    /// Finds the coarse solution (P^T A P)^-1 P^T residual.
    void
    solve(const double *residual);

    /// Writes P times that solution, or adds it.
    void
    prolong_to(double *nodal, bool adds) const;

  private:
    /// From the nodes to `values`.
    void
    restrict_from(const double *nodal);

    void
    build_multigrid(const CoupledSystem &system);

    const KrylovWorkspace &workspace;
    RowNumbers             numbers;

    /// By cell and function, the local row of its unknown.
    std::vector<int> rows;

    /// By local row and component.
    int                 n_components = 0;
    std::vector<double> values;

    /// One of the two is there.
    std::optional<DirectSolver> direct;
    std::optional<Multigrid>    multigrid;

    /// The terms that multigrid was built from.
    std::vector<std::weak_ptr<const SpatialTerms>> terms;
  };
} // namespace leeward
