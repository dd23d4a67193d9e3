#pragma once

#include <complex>
#include <vector>

// What the paper proves about a degree, computed from its conditions.
namespace leeward
{
  /// lambda_min: above this CFL number a 1D step keeps the cell means within bounds
  /// (eq:MPP_cond_i and eq:MPP_cond_ii).
  double
  minimal_cfl(int degree);

  /// d_min: the least graph viscosity that makes the system an M-matrix
  /// (eq:cond_on_dij_for_M_matrix).
  double
  minimal_viscosity(int degree);

  /// The eigenvalues of calL, where the 1D block is (I - 2 lambda calL) M (eq:1D_diag_blocks).
  std::vector<std::complex<double>>
  block_eigenvalues(int degree);
} // namespace leeward
