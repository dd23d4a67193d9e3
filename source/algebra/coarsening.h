#pragma once

#include "algebra/sparse_matrix.h"

// Smoothed aggregation (Vanek, Mandel and Brezina, Computing 56, 1996), for matrices of diffusion
// and flow. The symmetric part of a pair of entries is their **tie**, and the skew part their
// **flow**.
namespace leeward
{
  /// Adds diffusion between any two unknowns whose flow exceeds their tie, since Gauss-Seidel would
  /// diverge otherwise. Collective.
  void
  add_upwinding(SparseMatrix &matrix);

  struct Coarsening
  {
    /// The prolongation P, from this rank's aggregates to its rows.
    SparseRows prolongation;

    /// P^T A P.
    SparseMatrix matrix;
  };

  /// Collective.
  Coarsening
  coarsen(const SparseMatrix &fine);
} // namespace leeward
