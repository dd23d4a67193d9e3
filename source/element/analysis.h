#pragma once

#include <complex>
#include <vector>

// What the paper proves about a degree, computed from its conditions.
namespace leeward
{
  /// lambda_min: above this CFL number a 1D step keeps the cell means within bounds
  /// (equations 24 and 25).
  double
  minimal_cfl(int degree);

  /// d_min: the least graph viscosity that makes the system an M-matrix
  /// (equation 37).
  double
  minimal_viscosity(int degree);

  /// The eigenvalues of calL, where the 1D block is (I - 2 lambda calL) M (equation 27).
  std::vector<std::complex<double>>
  block_eigenvalues(int degree);
} // namespace leeward
