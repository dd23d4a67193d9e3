#include "element/modal_basis.h"

namespace leeward
{
  ModalBasis::ModalBasis(const Element &element)
    : dim(element.dim)
    , degree(element.degree)
    , size(n_modes_of(dim, degree))
    , to_nodes(element.n_nodes, size)
  {
    for (int total = 0; total <= degree; ++total)
      for (int z = 0; z <= (dim > 2 ? total : 0); ++z)
        for (int y = 0; y + z <= total; ++y)
          exponents.push_back({total - y - z, y, z});
    assert(static_cast<int>(exponents.size()) == size);

    Eigen::VectorXd values(size);
    for (int node = 0; node < element.n_nodes; ++node)
      {
        Point unit = {};
        for (int axis = 0; axis < dim; ++axis)
          unit[axis] = element.rule.nodes[element.index_along(axis, node)];
        evaluate(unit, values.data());
        to_nodes.row(node) = values;
      }
    from_nodes = to_nodes.transpose() *
                 Eigen::VectorXd::Map(element.weights.data(), element.n_nodes).asDiagonal();

    // The derivative of P_k has 2 sqrt((2 j + 1) (2 k + 1)) P_j for j = k - 1, k - 3, and so on.
    for (int axis = 0; axis < dim; ++axis)
      {
        derivatives[axis].setZero(size, size);
        for (int from = 0; from < size; ++from)
          for (std::array<int, 3> lower = exponents[from]; --lower[axis] >= 0; --lower[axis])
            derivatives[axis](
              std::find(exponents.begin(), exponents.end(), lower) - exponents.begin(), from) =
              2 * std::sqrt((2 * lower[axis] + 1) * (2 * exponents[from][axis] + 1));
      }
  }

  void
  ModalBasis::evaluate(const Point &unit,
                       const Point &direction,
                       double      *values,
                       double      *slopes) const
  {
    double along[3][max_line];
    double rises[3][max_line];
    for (int axis = 0; axis < 3; ++axis)
      legendre_polynomials(axis < dim ? degree : 0, unit[axis], along[axis], rises[axis]);
    for (const auto &[i, j, k] : exponents)
      {
        const double across = along[1][j] * along[2][k];
        *values++           = along[0][i] * across;
        *slopes++           = direction[0] * rises[0][i] * across +
                    along[0][i] * (direction[1] * rises[1][j] * along[2][k] +
                                   direction[2] * along[1][j] * rises[2][k]);
      }
  }

  void
  ModalBasis::evaluate(const Point &unit, double *values) const
  {
    double unused[max_modes];
    evaluate(unit, {}, values, unused);
  }
} // namespace leeward
