#pragma once

#include "base/point.h"
#include "element/element.h"

#include <Eigen/Core>

namespace leeward
{
  /// The polynomials of a total degree on the unit cell, as products of Legendre polynomials. They
  /// are orthonormal, and sorted by degree.
  class ModalBasis
  {
  public:
    /// The element's nodes must be Gauss's, which integrate the products exactly.
    explicit ModalBasis(const Element &element);

    const int dim;
    const int degree;
    const int size;

    /// Writes the values at a place, and the slopes along a direction.
    void
    evaluate(const Point &unit, const Point &direction, double *values, double *slopes) const;

    void
    evaluate(const Point &unit, double *values) const;

    /// From the coefficients to the values at the nodes, and the L2 projection back.
    Eigen::MatrixXd to_nodes;
    Eigen::MatrixXd from_nodes;

    /// By axis: from the coefficients of a polynomial to those of its derivative.
    std::array<Eigen::MatrixXd, 3> derivatives;

  private:
    std::vector<std::array<int, 3>> exponents;
  };
} // namespace leeward
