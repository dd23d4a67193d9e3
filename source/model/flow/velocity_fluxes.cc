#include "model/flow/velocity_fluxes.h"

namespace leeward
{
  VelocityFluxes::VelocityFluxes(const Mesh &mesh, const bool is_repeated)
    : mesh(mesh)
    , n_inner(mesh.element.dim * mesh.element.n_nodes)
    , n_outward(mesh.element.n_faces() * mesh.element.n_face_nodes)
    , per_cell(std::size_t(mesh.element.dim) * (n_inner + n_outward))
  {
    if (!mesh.geometry.has_exact_metric_terms())
      projection.emplace(mesh.element);
    if (is_repeated && !mesh.geometry.is_cartesian())
      {
        kept_terms.resize(mesh.n_cells() * per_cell);
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          compute_terms(cell, &kept_terms[cell * per_cell]);
      }
  }

  void
  VelocityFluxes::compute_terms(const int cell, double *terms) const
  {
    const Element                    &element = mesh.element;
    std::array<double, 9 * max_nodes> metric;
    mesh.geometry.metric_terms(cell, metric.data());
    for (int component = 0; component < element.dim; ++component, terms += n_inner + n_outward)
      {
        for (int axis = 0; axis < element.dim; ++axis)
          std::copy_n(&metric[(axis * element.dim + component) * element.n_nodes], element.n_nodes,
                      terms + axis * element.n_nodes);
        take_outward(element, terms, terms + n_inner);
        if (projection)
          projection->apply(terms + n_inner, terms);
      }
  }

  void
  VelocityFluxes::convert(FlowField &field) const
  {
    const Element      &element = mesh.element;
    const int           n       = element.n_nodes;
    std::vector<double> computed_terms(per_cell);
    std::vector<double> velocity(n_inner);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        double *fluxes  = &field.contravariant[std::size_t(cell) * n_inner];
        double *outward = &field.outward[std::size_t(cell) * n_outward];
        if (mesh.geometry.is_cartesian())
          {
            for (int axis = 0; axis < element.dim; ++axis)
              std::transform(fluxes + axis * n, fluxes + (axis + 1) * n, fluxes + axis * n,
                             [area = mesh.volume(cell) / mesh.geometry.width(cell, axis)](
                               const double speed) { return area * speed; });
            take_outward(element, fluxes, outward);
            continue;
          }

        if (kept_terms.empty())
          compute_terms(cell, computed_terms.data());
        const double *term =
          kept_terms.empty() ? computed_terms.data() : &kept_terms[cell * per_cell];
        std::copy_n(fluxes, n_inner, velocity.begin());
        std::fill_n(fluxes, n_inner, 0.);
        for (const double *speeds = velocity.data(); speeds < velocity.data() + n_inner;
             speeds += n)
          {
            for (int axis = 0; axis < element.dim; ++axis)
              for (int node = 0; node < n; ++node)
                fluxes[axis * n + node] += *term++ * speeds[node];
            for (int face = 0; face < element.n_faces(); ++face)
              for (int k = 0; k < element.n_face_nodes; ++k)
                outward[face * element.n_face_nodes + k] +=
                  *term++ * speeds[element.face_node(face, k)];
          }
      }
  }
} // namespace leeward
