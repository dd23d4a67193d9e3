#include "element/cell_projection.h"
#include "element/matrices.h"

#include <algorithm>
#include <array>

namespace leeward
{
  namespace
  {
    using NodalValues = std::array<double, max_nodes>;

    void
    add_derivative(const Element &element, const int axis, const double *values, double *sum)
    {
      NodalValues slope;
      element.differentiate(axis, values, slope.data());
      std::transform(sum, sum + element.n_nodes, slope.begin(), sum, std::plus<>());
    }
  } // namespace

  void
  take_outward(const Element &element, const double *fluxes, double *outward)
  {
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        *outward++ = (face % 2 == 0 ? -1 : 1) *
                     fluxes[face / 2 * element.n_nodes + element.face_node(face, k)];
  }

  void
  compute_divergence(const Element &element,
                     const double  *fluxes,
                     const double  *outward,
                     double        *divergence,
                     const double  *sources)
  {
    const int n = element.n_nodes;
    element.differentiate(0, fluxes, divergence);
    for (int axis = 1; axis < element.dim; ++axis)
      add_derivative(element, axis, fluxes + axis * n, divergence);

    for (int node = 0; node < n && sources != nullptr; ++node)
      divergence[node] -= sources[node] / element.weights[node];

    // By parts, the weak form is this derivative, and the difference of the two fluxes on a face.
    const double lift = 1 / element.rule.weights[0];
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k, ++outward)
        {
          const int node = element.face_node(face, k);
          divergence[node] +=
            lift * (*outward - (face % 2 == 0 ? -1 : 1) * fluxes[face / 2 * n + node]);
        }
  }

  CellProjection::CellProjection(const Element &element)
    : element(element)
    , inverse_eigenvalues(element.n_nodes)
  {
    const NeumannModes modes(element.degree);
    to_modes   = {element.rule.size, {std::size_t(element.dim), to_doubles(modes.forward)}};
    from_modes = {element.rule.size, {std::size_t(element.dim), to_doubles(modes.backward)}};
    for (int mode = 1; mode < element.n_nodes; ++mode)
      {
        Precise sum = 0;
        for (int axis = 0; axis < element.dim; ++axis)
          sum += modes.eigenvalues[element.index_along(axis, mode)];
        inverse_eigenvalues[mode] = static_cast<double>(1 / sum);
      }
  }

  void
  CellProjection::apply(const double *outward, double *fluxes, const double *sources) const
  {
    NodalValues nodal;
    NodalValues modal;
    compute_divergence(element, fluxes, outward, nodal.data(), sources);
    to_modes.apply(nodal.data(), modal.data());
    std::transform(inverse_eigenvalues.begin(), inverse_eigenvalues.end(), modal.begin(),
                   modal.begin(), std::multiplies<>());
    from_modes.apply(modal.data(), nodal.data());
    for (int axis = 0; axis < element.dim; ++axis)
      add_derivative(element, axis, nodal.data(), fluxes + axis * element.n_nodes);
  }
} // namespace leeward
