#pragma once

#include <leeward/scheme/step_system.h>

class Epetra_CrsMatrix;

namespace leeward
{
  /// The system of a step as a Trilinos matrix. The cells are numbered in sweep order, which makes
  /// it block lower triangular but for the lagged faces, and so suits an incomplete factorisation.
  struct AssembledOperator
  {
    /// Collective.
    explicit AssembledOperator(const StepSystem &system);

    std::shared_ptr<Epetra_CrsMatrix> matrix;

    /// The local cells, in the order of their rows.
    std::vector<int> cells;
  };
} // namespace leeward
