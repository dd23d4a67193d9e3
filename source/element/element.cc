#include "base/nodal_table.h"
#include "element/element.h"
#include "element/matrices.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <numeric>

namespace leeward
{
  namespace
  {
    std::vector<double>
    tensor_weights(const LineRule &rule, const int dim)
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
  {
    const PreciseLobatto precise(degree);
    size       = degree + 1;
    nodes      = to_doubles(precise.nodes);
    weights    = to_doubles(precise.weights);
    derivative = to_doubles(precise.derivative);

    // At node k, the highest orthonormal polynomial is +-1 / sqrt(n w_k).
    for (int k = 0; k < size; ++k)
      highest_mode.push_back((k % 2 == 0 ? 1 : -1) * std::sqrt(weights[k] / size));
  }

  void
  legendre_polynomials(const int degree, const double x, double *values, double *slopes)
  {
    // Bonnet's recurrence, with the factors that normalise it.
    constexpr int                                highest = max_line + 1;
    static const std::array<double, highest + 1> factors = [] {
      std::array<double, highest + 1> all = {};
      for (int k = 1; k <= highest; ++k)
        all[k] = std::sqrt(4. * k * k - 1) / k;
      return all;
    }();
    assert(degree <= highest);
    values[0] = 1;
    slopes[0] = 0;
    for (int k = 1; k <= degree; ++k)
      {
        const double back   = k > 1 ? 1 / factors[k - 1] : 0;
        const int    before = std::max(k - 2, 0);
        values[k]           = factors[k] * ((2 * x - 1) * values[k - 1] - back * values[before]);
        slopes[k] =
          factors[k] * (2 * values[k - 1] + (2 * x - 1) * slopes[k - 1] - back * slopes[before]);
      }
  }

  Gauss::Gauss(const int degree)
  {
    size = degree + 1;
    NodalTable values(size, 2, size + 1);
    for (int k = 0; k < size; ++k)
      {
        // Newton's method reaches round-off in four steps from Chebyshev's nodes.
        constexpr int n_steps = 6;
        double       &x = nodes.emplace_back((1 - std::cos(M_PI * (k + 0.75) / (size + 0.5))) / 2);
        for (int step = 0; step < n_steps; ++step)
          {
            legendre_polynomials(size, x, &values(k, 0), &values(k, 1));
            x -= values(k, 0, size) / values(k, 1, size);
          }
        weights.push_back(
          1 / std::inner_product(&values(k, 0), &values(k, 0, size), &values(k, 0), 0.));
        highest_mode.push_back(weights[k] * values(k, 0, degree));
      }
    for (int k = 0; k < size; ++k)
      for (int l = 0; l < size; ++l)
        derivative.push_back(
          weights[l] * std::inner_product(&values(k, 1), &values(k, 1, size), &values(l, 0), 0.));
  }

  Element::Element(const int dim, const int degree)
    : Element(dim, Lobatto(degree))
  {
  }

  Element::Element(const int dim, LineRule given_rule)
    : dim(dim)
    , degree(given_rule.size - 1)
    , rule(std::move(given_rule))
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
