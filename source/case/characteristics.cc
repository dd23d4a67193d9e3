#include "case/characteristics.h"
#include "element/matrices.h"

#include <leeward/base/errors.h>

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <algorithm>
#include <utility>

namespace leeward
{
  namespace
  {
    /// Relative to the norm of the balanced matrix: eigenvalues this close are one, since a
    /// defective pair splits by the root of round-off.
    constexpr double same_eigenvalue = 1e-7;

    /// Relative to that norm: the pivot that a simple eigenvalue leaves, and a speed or an entry
    /// that is only round-off.
    constexpr double simple_eigenvalue_pivot = 1e-13;
    constexpr double rounded_eigenpair       = 1e-15;

    /// Replaces A by S^-1 A S, so that the units of the components no longer matter. Returns S.
    PreciseVector
    balance(PreciseMatrix &matrix)
    {
      PreciseVector scales = PreciseVector::Ones(matrix.rows());
      for (int pass = 0; pass < 10; ++pass)
        for (Eigen::Index i = 0; i < matrix.rows(); ++i)
          {
            const Precise diagonal = std::exchange(matrix(i, i), 0);
            const Precise row      = matrix.row(i).norm();
            const Precise column   = matrix.col(i).norm();
            const Precise scale =
              row > 0 && column > 0 ? std::exp2(std::round(std::log2(row / column) / 2)) : 1;
            matrix.row(i) /= scale;
            matrix.col(i) *= scale;
            matrix(i, i) = diagonal;
            scales[i] *= scale;
          }
      return scales;
    }

    PreciseMatrix
    null_space(const PreciseMatrix &matrix, const Precise negligible)
    {
      Eigen::FullPivLU<PreciseMatrix> lu(matrix);
      if (lu.maxPivot() <= negligible)
        return PreciseMatrix::Identity(matrix.rows(), matrix.rows());
      lu.setThreshold(negligible / lu.maxPivot());
      return lu.isInjective() ? PreciseMatrix(matrix.rows(), 0) : lu.kernel();
    }

    void
    normalize_columns(PreciseMatrix &vectors)
    {
      for (auto vector : vectors.colwise())
        {
          vector.normalize();
          if (*std::find_if(vector.begin(), vector.end(), [](const Precise entry) {
                return std::abs(entry) > rounded_eigenpair;
              }) < 0)
            vector *= -1;
        }
    }
  } // namespace

  Characteristics::Characteristics(const std::vector<double> &entries,
                                   const int                  size,
                                   const std::string         &origin)
  {
    const auto refusal = [&](const std::string &reason) {
      return bad_input(origin + ": the matrix is not diagonalizable over the reals: " + reason +
                       ", so the system is not hyperbolic");
    };

    PreciseMatrix matrix =
      Eigen::Map<const Eigen::MatrixXd>(entries.data(), size, size).transpose().cast<Precise>();
    const PreciseVector scales     = balance(matrix);
    const Precise       norm       = matrix.norm();
    const Precise       negligible = same_eigenvalue * norm;

    const Eigen::EigenSolver<PreciseMatrix> solver(matrix, false);
    if (solver.info() != Eigen::Success ||
        solver.eigenvalues().imag().cwiseAbs().maxCoeff() > negligible)
      throw refusal("it has complex eigenvalues");
    PreciseVector values = solver.eigenvalues().real();
    std::sort(values.begin(), values.end());

    PreciseMatrix vectors(size, size);
    for (int first = 0, count = 0; first < size; first += count)
      {
        for (count = 1;
             first + count < size && values[first + count] - values[first] <= negligible;)
          ++count;
        const Precise       speed = values.segment(first, count).mean();
        const PreciseMatrix space =
          null_space(matrix - speed * PreciseMatrix::Identity(size, size),
                     count > 1 ? negligible : simple_eigenvalue_pivot * norm);
        if (space.cols() != count)
          throw refusal("a repeated eigenvalue lacks eigenvectors");
        vectors.middleCols(first, count) = space.colwise().normalized();
        speeds.insert(speeds.end(), count,
                      std::abs(speed) > rounded_eigenpair * norm ? static_cast<double>(speed) : 0.);
      }
    if (vectors.fullPivLu().rcond() < same_eigenvalue)
      throw refusal("its eigenvectors are not independent");

    vectors = scales.asDiagonal() * vectors;
    normalize_columns(vectors);
    right = to_doubles(vectors);
    left  = to_doubles(Eigen::FullPivLU<PreciseMatrix>(vectors).setThreshold(0).inverse());
  }
} // namespace leeward
