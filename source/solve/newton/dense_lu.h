#pragma once

// The border between Newton's method in a cell and its SIMD kernels, as plain data.
namespace leeward
{
  /// A matrix and its LU factors. Matrices are stored by columns, `stride` apart. The stride is a
  /// multiple of the widest pack, and the rows beyond `size` are zero.
  struct DenseFactors
  {
    int size;
    int stride;

    /// Comes with the matrix, and leaves with the part of U above the diagonal.
    double *upper;
    double *lower;
    double *inverse_pivots;

    /// The row that each step has swapped with its own.
    int *swaps;
  };

  struct DenseLu
  {
    void (*factorize)(const DenseFactors &factors);

    /// Replaces a right-hand side of `stride` entries with the solution.
    void (*solve)(const DenseFactors &factors, double *vector);
  };

  /// Defined in lu_kernel_instances.cc.
  template <int lanes>
  DenseLu
  compiled_dense_lu();
} // namespace leeward
