#pragma once

#include "solve/krylov/coarse_space.h"
#include "solve/krylov/step_modes.h"

#include <memory>
#include <vector>

namespace leeward
{
  /// Trilinos' sparse LU of each mode in time, on a coarse space. All its functions are collective.
  class DirectSolver
  {
  public:
    DirectSolver(const StepModes &modes, const CoarseSpace &space);
    ~DirectSolver();

    /// Replaces a right-hand side with the solution. Both are by unknown of this rank, and then by
    /// time node. A mode whose matrix is singular gets zero.
    void
    solve(double *values);

  private:
    class Factors;
    std::vector<std::unique_ptr<Factors>> of_modes;

    /// As in StepModes.
    std::vector<double> forward;
    std::vector<double> backward;
    int                 n_components = 0;
    int                 n_unknowns;
  };
} // namespace leeward
