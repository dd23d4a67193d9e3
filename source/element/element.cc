#include "element/element.h"
#include "element/matrices.h"

#include <array>
#include <cassert>
#include <cmath>
#include <numeric>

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

    template <int n>
    void
    differentiate_lines(const double *derivative,
                        const int     stride,
                        const int     size,
                        const double *values,
                        double       *result)
    {
      for (int slab = 0; slab < size; slab += n * stride)
        for (int start = slab; start < slab + stride; ++start)
          {
            std::array<double, n> rise = {};
            for (int l = 1; l < n; ++l)
              rise[l] = values[start + l * stride] - values[start];
            for (int k = 0; k < n; ++k)
              result[start + k * stride] =
                std::inner_product(rise.begin() + 1, rise.end(), derivative + k * n + 1, 0.);
          }
    }
  } // namespace

  Lobatto::Lobatto(const int degree)
    : size(degree + 1)
  {
    const PreciseLobatto precise(degree);
    nodes      = to_doubles(precise.nodes);
    weights    = to_doubles(precise.weights);
    derivative = to_doubles(precise.derivative);

    // At node k, the highest orthonormal polynomial is +-1 / sqrt(n w_k).
    for (int k = 0; k < size; ++k)
      highest_mode.push_back((k % 2 == 0 ? 1 : -1) * std::sqrt(weights[k] / size));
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

  void
  Element::differentiate(const int axis, const double *values, double *result) const
  {
    using Kernel = void (*)(const double *, int, int, const double *, double *);
    static constexpr std::array<Kernel, max_degree> kernels = {
      differentiate_lines<2>, differentiate_lines<3>, differentiate_lines<4>,
      differentiate_lines<5>, differentiate_lines<6>, differentiate_lines<7>,
      differentiate_lines<8>, differentiate_lines<9>};
    assert(degree <= max_degree);
    kernels[degree - 1](rule.derivative.data(), power(rule.size, axis), n_nodes, values, result);
  }
} // namespace leeward
