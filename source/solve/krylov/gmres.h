#pragma once

#include "solve/krylov/cell_kernels.h"

#include <leeward/base/communicator.h>

namespace leeward
{
  /// GMRES for a well-conditioned operator, with one pass over the basis for the inner products and
  /// one for the update. It is as stable as modified Gram-Schmidt, since it corrects the inner
  /// products by the Gram matrix of the basis.
  class Gmres
  {
  public:
    using Operator = std::function<void(const double *, double *)>;

    Gmres(const Communicator &communicator, const CellKernels &kernels)
      : communicator(communicator)
      , kernels(kernels)
    {
    }

    struct Outcome
    {
      int iterations;

      /// Relative to the right-hand side, by the recurrence.
      double residual;
    };

    /// One cycle from a first guess of zero. It ends when the relative residual is below
    /// `tolerance`. `vector` comes with a right-hand side of length 1, and leaves with the
    /// solution. Collective.
    Outcome
    solve(const Operator      &apply,
          double               tolerance,
          int                  most_iterations,
          std::vector<double> &vector);

  private:
    const Communicator &communicator;
    const CellKernels  &kernels;

    /// The basis grows as it is needed, and is kept for the next solve.
    std::vector<std::vector<double>> basis;
  };
} // namespace leeward
