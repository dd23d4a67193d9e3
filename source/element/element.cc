#include <leeward/element/element.h>
#include <leeward/element/matrices.h>

namespace leeward
{
  namespace
  {
    std::vector<double>
    tensor_weights(const Lobatto &rule, const int dim)
    {
      std::vector<double> weights(power(rule.size, dim), 1.);
      for (int node = 0; node < power(rule.size, dim); ++node)
        for (int axis = 0; axis < dim; ++axis)
          weights[node] *= rule.weights[index_along(rule.size, axis, node)];
      return weights;
    }
  } // namespace

  Lobatto::Lobatto(const int degree)
    : size(degree + 1)
  {
    const PreciseLobatto precise(degree);
    nodes      = to_doubles(precise.nodes);
    weights    = to_doubles(precise.weights);
    derivative = to_doubles(precise.derivative);
  }

  Element::Element(const int dim, const int degree)
    : dim(dim)
    , degree(degree)
    , rule(degree)
    , n_nodes(power(degree + 1, dim))
    , n_face_nodes(power(degree + 1, dim - 1))
    , weights(tensor_weights(rule, dim))
    , face_weights(tensor_weights(rule, dim - 1))
  {
    for (int face = 0; face < n_faces(); ++face)
      for (int k = 0; k < n_face_nodes; ++k)
        face_nodes.push_back(leeward::face_node(rule.size, face, k));
    for (int axis = 0; axis < dim; ++axis)
      for (int node = 0; node < n_nodes; ++node)
        indices.push_back(leeward::index_along(rule.size, axis, node));
  }
} // namespace leeward
