#pragma once

#include "solve/krylov/block_ilu.h"
#include "solve/krylov/coarse_solver.h"

namespace leeward
{
  /// An approximate inverse of a step with diffusion (doc/method.md, "The linear solve"). If the
  /// coefficients hold still during the step, it splits the time nodes into modes in time. Each
  /// mode, or else the whole, gets a coarse solve and then block ILU on what is left of the
  /// residual.
  ///
  /// A preconditioner keeps the coefficients that it was built from, so it can serve later steps
  /// too. All its functions are collective.
  class Preconditioner
  {
  public:
    /// Builds the preconditioner anew. `whole` is `step` in the form of the kernels.
    void
    prepare(const StepSystem &step, const CoupledSystem &whole);

    /// For any such system. `rate` is about the smallest eigenvalue of its coupling, and
    /// `storage_slope` is what its capacities have beyond the masses.
    void
    prepare(const CoupledSystem &whole, double rate, double storage_slope, bool may_freeze_terms);

    /// Frees the factors and the terms. prepare() does that too.
    void
    release()
    {
      ilu.reset();
      modes.reset();
      system.reset();
    }

    bool
    is_prepared() const
    {
      return ilu.has_value();
    }

    /// Whether another step is close enough to the one that this was built for.
    bool
    serves(const StepSystem &step, const CoupledSystem &whole) const;

    /// Replaces a residual, whose rows are not divided by the masses, with the error that it
    /// implies.
    void
    apply(double *vector);

  private:
    void
    choose_coarse_spaces();

    /// With laws, times the typical slope of the storage.
    double inverse_dt = 0;

    /// If the terms in space change little within the step, those of its middle stand for all.
    std::optional<CoupledSystem> system;
    std::optional<StepModes>     modes;
    std::optional<BlockIlu>      ilu;

    std::list<CoarseSolver> coarse_solvers;

    /// Scratch space for a coarse solution.
    std::vector<double> guess;
  };
} // namespace leeward
