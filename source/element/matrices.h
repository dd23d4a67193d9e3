#pragma once

#include <Eigen/Core>

#include <vector>

// The 1D matrices of the scheme on [0, 1]. They are kept in extended precision, since their
// eigenvectors and powers lose up to five digits at degree 8.
namespace leeward
{
  using Precise       = long double;
  using PreciseMatrix = Eigen::Matrix<Precise, Eigen::Dynamic, Eigen::Dynamic>;
  using PreciseVector = Eigen::Matrix<Precise, Eigen::Dynamic, 1>;

  /// As matrices are stored in the plain arrays of the other layers.
  using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  struct PreciseLobatto
  {
    explicit PreciseLobatto(int degree);

    PreciseVector nodes;
    PreciseVector weights;
    PreciseMatrix derivative;
  };

  /// The upwind operator of one cell at unit speed and width, divided by the mass matrix. It is
  /// similar to -2 times the paper's calL (equation 27), and is the time derivative too.
  PreciseMatrix
  transport_matrix(int degree, bool backward = false);

  /// The graph viscosity with d = d_min, scaled in the same way (equation 35).
  PreciseMatrix
  viscosity_matrix(int degree);

  /// The entries by rows.
  std::vector<double>
  to_doubles(const PreciseMatrix &matrix);

  /// matrix = backward * blocks * forward, in real arithmetic. Coordinates 2k and 2k + 1 are the
  /// real and imaginary part of complex mode k < n_pairs; the real modes follow.
  struct Diagonalization
  {
    /// With `triangular` the modes are made orthogonal to each other, as in a Schur form. That
    /// keeps the digits, and leaves `coupling` above the diagonal blocks.
    explicit Diagonalization(const PreciseMatrix &matrix, bool triangular = false);

    PreciseMatrix forward;
    PreciseMatrix backward;
    PreciseMatrix coupling;
    int           n_pairs = 0;

    /// One for each pair, with a positive imaginary part, then the real ones.
    std::vector<std::complex<double>> eigenvalues;

    /// By how much the two transforms can amplify round-off.
    double condition = 1;
  };

  /// D^T W D, divided by the mass matrix W, is backward * diag(eigenvalues) * forward. The first
  /// mode is the constant.
  struct NeumannModes
  {
    explicit NeumannModes(int degree);

    PreciseMatrix forward;
    PreciseMatrix backward;
    PreciseVector eigenvalues;
  };

  /// (s I + transport_matrix)^-1 = sum_k numerator[k] s^k / sum_k denominator[k] s^k.
  ///
  /// The paper's Neumann series (equation 21) with its Sherman-Morrison correction, brought to one
  /// denominator. The series alone cancels badly at large CFL numbers and has no limit at s = 0;
  /// this form holds for every s >= 0.
  struct RationalInverse
  {
    RationalInverse(int degree, bool backward);

    std::vector<PreciseMatrix> numerator;
    std::vector<Precise>       denominator;
  };
} // namespace leeward
