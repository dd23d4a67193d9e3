#pragma once

#include "base/index.h"
#include "element/tensor_index.h"

#include <utility>
#include <vector>

namespace leeward
{
  /// A quadrature rule on [0, 1], and the Lagrange polynomials on its nodes.
  struct LineRule
  {
    int                 size = 0;
    std::vector<double> nodes;
    std::vector<double> weights;

    /// Entry k * size + l is the derivative of Lagrange polynomial l at node k.
    std::vector<double> derivative;

    /// The sum of nodal values with these weights is the norm of their highest Legendre mode in
    /// this rule, with its sign.
    std::vector<double> highest_mode;

    /// The weight of a flux at node m in the row of node k, once that is divided by its weight.
    double
    weak_derivative(const int k, const int m) const
    {
      assert(is_index(k, size) && is_index(m, size));
      return -derivative[m * size + k] * weights[m] / weights[k];
    }

    /// The same with the outflow at the last node, which must lie at 1.
    double
    upwind_derivative(const int k, const int m) const
    {
      return weak_derivative(k, m) + (k == size - 1 && m == k ? 1 / weights[k] : 0);
    }
  };

  /// The Gauss-Lobatto rule. Degree 0 is the one node of backward Euler, at 1.
  struct Lobatto : LineRule
  {
    explicit Lobatto(int degree);
  };

  /// The Gauss-Legendre rule with degree + 1 nodes, none of which lies on an end.
  struct Gauss : LineRule
  {
    explicit Gauss(int degree);
  };

  /// Writes the Legendre polynomials on [0, 1] up to a degree, each with the mean square 1, and
  /// their slopes.
  void
  legendre_polynomials(int degree, double x, double *values, double *slopes);

  /// The tensor product of a rule on the unit cube.
  struct Element
  {
    /// On Gauss-Lobatto nodes.
    Element(int dim, int degree);
    Element(int dim, LineRule rule);

    int                 dim;
    int                 degree;
    LineRule            rule;
    int                 n_nodes;
    int                 n_face_nodes;
    std::vector<double> weights;
    std::vector<double> face_weights;

    int
    n_faces() const
    {
      return 2 * dim;
    }

    int
    face_node(const int face, const int k) const
    {
      assert(is_index(face, n_faces()) && is_index(k, n_face_nodes));
      return face_nodes[face * n_face_nodes + k];
    }

    int
    index_along(const int axis, const int node) const
    {
      assert(is_index(axis, dim) && is_index(node, n_nodes));
      return indices[axis * n_nodes + node];
    }

    /// The derivative of nodal values along an axis of the unit cell. Its round-off is relative to
    /// the slope, and not to the size of the values.
    void
    differentiate(int axis, const double *values, double *result) const;

    /// Two cells may see a face with their own axes. An orientation says how ours become theirs: by
    /// a swap, and then by the reversals that take corner 0 to their corner `first_corner`.
    static constexpr int n_orientations = 8;

    static constexpr int
    orientation(const int first_corner, const bool is_swapped)
    {
      return first_corner + (is_swapped ? 4 : 0);
    }

    /// A place on a face whose coordinates run from 0 to `end`, as the other cell has it.
    template <typename Number>
    static std::pair<Number, Number>
    place_across(const int orientation, Number first, Number second, const Number end)
    {
      if ((orientation & 4) != 0)
        std::swap(first, second);
      return {(orientation & 1) != 0 ? end - first : first,
              (orientation & 2) != 0 ? end - second : second};
    }

    /// Node k of a face, as the other cell numbers it.
    int
    node_across(const int orientation, const int k) const
    {
      assert(is_index(orientation, n_orientations) && is_index(k, n_face_nodes));
      if (orientation == 0)
        return k;
      const auto [first, second] = place_across(orientation, k % rule.size, k / rule.size, degree);
      return first + second * rule.size;
    }

  private:
    std::vector<int> face_nodes;
    std::vector<int> indices;
  };
} // namespace leeward
