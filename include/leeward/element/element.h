#pragma once

#include <leeward/element/tensor_index.h>

#include <vector>

namespace leeward
{
  /// The Gauss-Lobatto rule on [0, 1]. Degree 0 is the one node of backward Euler, at 1.
  struct Lobatto
  {
    explicit Lobatto(int degree);

    int                 size;
    std::vector<double> nodes;
    std::vector<double> weights;

    /// Entry k * size + l is the derivative of Lagrange polynomial l at node k.
    std::vector<double> derivative;

    /// The weight of a flux at node m in the row of node k, once that is divided by its weight.
    double
    weak_derivative(const int k, const int m) const
    {
      return -derivative[m * size + k] * weights[m] / weights[k];
    }
  };

  /// The tensor product of a rule on the unit cube.
  struct Element
  {
    Element(int dim, int degree);

    int                 dim;
    int                 degree;
    Lobatto             rule;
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
      return face_nodes[face * n_face_nodes + k];
    }

    int
    index_along(const int axis, const int node) const
    {
      return indices[axis * n_nodes + node];
    }

  private:
    std::vector<int> face_nodes;
    std::vector<int> indices;
  };
} // namespace leeward
