#include "element/analysis.h"
#include "element/matrices.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <cmath>

namespace leeward
{
  PreciseLobatto::PreciseLobatto(const int degree)
    : nodes(PreciseVector::Ones(degree + 1))
    , weights(PreciseVector::Ones(degree + 1))
    , derivative(PreciseMatrix::Zero(degree + 1, degree + 1))
  {
    if (degree == 0)
      return;

    const int     n = degree + 1;
    PreciseVector legendre(n);
    for (int k = 0; k < n; ++k)
      {
        // Newton on x P_p - P_{p-1}, which is a multiple of (1 - x^2) P_p'.
        Precise x = 2 * k == degree ? 0 : -std::cos(std::acos(-1.L) * k / degree);
        for (int iteration = 0; iteration < 20 && k > 0 && k < degree; ++iteration)
          x -= (x * std::legendre(degree, x) - std::legendre(degree - 1, x)) /
               (n * std::legendre(degree, x));
        legendre[k] = std::legendre(degree, x);
        nodes[k]    = (1 + x) / 2;
        weights[k]  = 1 / (degree * n * legendre[k] * legendre[k]);
      }
    for (int k = 0; k < n; ++k)
      for (int l = 0; l < n; ++l)
        if (l != k)
          {
            derivative(k, l) = legendre[k] / (legendre[l] * (nodes[k] - nodes[l]));
            derivative(k, k) -= derivative(k, l);
          }
  }

  PreciseMatrix
  transport_matrix(const int degree, const bool backward)
  {
    const PreciseLobatto rule(degree);
    PreciseMatrix        matrix = -rule.derivative.transpose() * rule.weights.asDiagonal();
    matrix(degree, degree) += 1;
    matrix = rule.weights.cwiseInverse().asDiagonal() * matrix;
    if (backward)
      matrix.reverseInPlace();
    return matrix;
  }

  PreciseMatrix
  viscosity_matrix(const int degree)
  {
    const int n = degree + 1;
    return 2 * Precise(minimal_viscosity(degree)) *
           (PreciseMatrix::Identity(n, n) -
            PreciseVector::Ones(n) * PreciseLobatto(degree).weights.transpose());
  }

  std::vector<double>
  to_doubles(const PreciseMatrix &matrix)
  {
    const ByRows entries = matrix.cast<double>();
    return {entries.data(), entries.data() + entries.size()};
  }

  Diagonalization::Diagonalization(const PreciseMatrix &matrix, const bool triangular)
    : forward(matrix.rows(), matrix.rows())
  {
    // The eigenvectors of the transpose are the left ones, which map nodal values to modes.
    const Eigen::EigenSolver<PreciseMatrix> solver(matrix.transpose());
    const auto                              vectors = solver.eigenvectors();
    Eigen::Index                            row     = 0;
    for (const bool pairs : {true, false})
      for (Eigen::Index k = 0; k < matrix.rows(); ++k)
        {
          const std::complex<Precise> value = solver.eigenvalues()[k];
          if (pairs ? value.imag() <= 0 : value.imag() != 0)
            continue;
          eigenvalues.emplace_back(value);
          forward.row(row++) = vectors.col(k).real();
          if (pairs)
            {
              forward.row(row++) = vectors.col(k).imag();
              ++n_pairs;
            }
        }
    backward = forward.fullPivLu().inverse();
    for (int first = 0, count = 0; first < matrix.rows() && triangular; first += count)
      {
        count = first < 2 * n_pairs ? 2 : 1;
        if (const PreciseMatrix earlier = backward.leftCols(first); first > 0)
          backward.middleCols(first, count) -=
            earlier * (earlier.transpose() * earlier)
                        .fullPivLu()
                        .solve(earlier.transpose() * backward.middleCols(first, count));
      }
    if (triangular)
      forward = backward.fullPivLu().inverse();
    coupling = forward * matrix * backward;

    const PreciseMatrix amplification = backward.cwiseAbs() * forward.cwiseAbs();
    condition = triangular ? 1 : static_cast<double>(amplification.rowwise().sum().maxCoeff());
  }

  NeumannModes::NeumannModes(const int degree)
  {
    const PreciseLobatto rule(degree);
    const PreciseVector  root = rule.weights.cwiseSqrt();
    const PreciseMatrix  slope =
      root.asDiagonal() * rule.derivative * root.cwiseInverse().asDiagonal();
    const Eigen::SelfAdjointEigenSolver<PreciseMatrix> solver(slope.transpose() * slope);
    forward     = solver.eigenvectors().transpose() * root.asDiagonal();
    backward    = root.cwiseInverse().asDiagonal() * solver.eigenvectors();
    eigenvalues = solver.eigenvalues();
  }

  RationalInverse::RationalInverse(const int degree, const bool backward)
    : numerator(degree + 1, PreciseMatrix::Zero(degree + 1, degree + 1))
    , denominator(degree + 2)
  {
    // transport_matrix = e e^T / w - N, with N nilpotent and e the outflow node.
    const int     p         = degree;
    const Precise weight    = PreciseLobatto(p).weights[p];
    PreciseMatrix nilpotent = -transport_matrix(p);
    nilpotent(p, p) += 1 / weight;

    std::vector<PreciseMatrix> powers = {PreciseMatrix::Identity(p + 1, p + 1)};
    for (int l = 1; l <= p; ++l)
      powers.emplace_back(powers.back() * nilpotent);

    denominator[p + 1] = weight; // equation 43a
    for (int l = 0; l <= p; ++l)
      denominator[p - l] = powers[l](p, p);

    for (int k = 0; k <= p; ++k)
      {
        for (int l = 0; l <= p - k; ++l)
          numerator[k] += denominator[k + l + 1] * powers[l];
        for (int l = 0; l < p - k; ++l)
          numerator[k] -= powers[l].col(p) * powers[p - 1 - k - l].row(p);
        if (backward)
          numerator[k].reverseInPlace();
      }
  }
} // namespace leeward
