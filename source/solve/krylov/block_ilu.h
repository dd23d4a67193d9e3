#pragma once

#include "solve/krylov/factorization.h"

#include <vector>

namespace leeward
{
  /// Block ILU(0) on this rank's cells (doc/method.md, "The linear solve"). With L and U the
  /// couplings to earlier and to later cells, and the pivots D of a Factorization, it is
  /// (D + L) D^-1 (D + U).
  class BlockIlu
  {
  public:
    /// `modes` are those of `system`. Both must outlive the result.
    BlockIlu(const CoupledSystem &system, const StepModes &modes);

    /// Replaces a right-hand side with the solution, by a sweep down the order and one back. If
    /// there is a `guess`, its product is subtracted from the right-hand side first, and the guess
    /// is overwritten. Several ranks repeat both sweeps, with what the other ranks have found.
    /// Collective.
    void
    solve(double *vector, double *guess);

  private:
    void
    sweep(bool is_way_down, double *vector, double *guess) const;

    const CoupledSystem &system;
    const StepModes     &modes;
    const Factorization  pivots;

    /// What the repetition adds.
    std::vector<double> correction;
  };
} // namespace leeward
