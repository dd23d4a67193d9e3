#pragma once

#include "solve/krylov/block_ilu.h"
#include "solve/krylov/coarse_solver.h"

namespace leeward
{
  /// An approximate inverse of a step with diffusion (doc/method.md, "The linear solve"). If the
  /// coefficients hold still during the step, it splits the time nodes into modes in time. Each
  /// mode, or else the whole, gets a coarse solve and then block ILU on what is left of its
  /// residual.
  ///
  /// A preconditioner keeps the coefficients that it was built from, so it can serve later steps
  /// too. All its functions are collective.
  class Preconditioner
  {
  public:
    /// `whole` is `step` in the form of the kernels.
    Preconditioner(const StepSystem &step, const CoupledSystem &whole);

    /// Whether another step is close enough to the one that this was built for.
    bool
    serves(const StepSystem &step, const CoupledSystem &whole) const;

    /// Replaces a residual, whose rows are not divided by the masses, with the error that it
    /// implies.
    void
    apply(double *vector);

  private:
    struct Mode
    {
      Mode(const CoupledSystem           &system,
           const std::vector<int>        &position,
           const std::deque<CoarseSpace> &spaces);

      /// Replaces a right-hand side with the solution. `corrections` is scratch space.
      void
      solve(double *vector, std::vector<std::vector<double>> &corrections);

      const CoupledSystem                        system;
      BlockIlu                                   ilu;
      std::vector<std::unique_ptr<CoarseSolver>> coarse_solvers;
    };

    void
    choose_coarse_spaces(const std::vector<int> &position, int n_components);
    void
    split_into_modes(const CoupledSystem &whole, const std::vector<int> &position);

    const Mesh &mesh;

    /// With laws, times the typical slope of the storage.
    const double inverse_dt;

    /// The terms that stand for each time node.
    std::vector<std::shared_ptr<const SpatialTerms>> terms;

    /// By rows, from the time nodes to the components of all modes, and back. Both are empty if the
    /// time nodes are not split.
    std::vector<double> forward;
    std::vector<double> backward;

    std::deque<CoarseSpace> spaces;
    std::deque<Mode>        modes;

    /// Scratch space.
    std::vector<std::vector<double>> of_modes;
    std::vector<std::vector<double>> corrections;
  };
} // namespace leeward
