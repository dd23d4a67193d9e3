#include "scheme/diffusive_loads.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Replaces values by cell, face and node with their jumps: the own side less the other one.
    /// The other side is zero on the boundary, whose values belong to the right-hand side.
    void
    turn_into_jumps(const Diffusion &diffusion, const int time_node, NodalTable &own)
    {
      NodalTable other = own.with_values(diffusion.mesh.swap_across_faces(own.values));
      for (const auto &[cell, face] : diffusion.fixed.faces)
        std::fill_n(&other(cell, face), diffusion.mesh.element.n_face_nodes, 0.);
      diffusion.mortar.apply_everywhere(
        diffusion.rates(time_node)->on_hanging_faces, own,
        [&](const int cell, const int face, const int k, const double received) {
          other(cell, face, k) = received;
        });
      std::transform(own.values.begin(), own.values.end(), other.values.begin(), own.values.begin(),
                     std::minus<>());

      // The jumps on a hanging face have the mean zero, but only to the round-off of u. In thin
      // cells, e times that error is a source that spoils the solve.
      const HangingFaces       &hanging = diffusion.mesh.hanging;
      const int                 n       = diffusion.mesh.element.n_face_nodes;
      const std::vector<double> means = hanging.weighted_means([&](const HangingFace::Side &side) {
        const double *rates = diffusion.exchanges(time_node, side.cell, side.face);
        const double  total = diffusion.exchange_through(time_node, side.cell, side.face);
        const double  sum   = std::inner_product(rates, rates + n, &own(side.cell, side.face), 0.);
        return std::pair(total, total > 0 ? sum / total : 0);
      });
      for (int index = 0; index < hanging.size(); ++index)
        hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
          for (int k = 0; k < n; ++k)
            own(side.cell, side.face, k) -= means[index];
        });
    }

    /// Turns the derivatives of one cell into the fluxes m grad(xi_a) . K grad u.
    void
    turn_into_fluxes(const Diffusion &diffusion,
                     const int        time_node,
                     const int        cell,
                     double          *slopes)
    {
      const int dim     = diffusion.mesh.element.dim;
      const int n_nodes = diffusion.mesh.element.n_nodes;
      double    fluxes[3 * max_nodes];
      std::fill_n(fluxes, dim * n_nodes, 0.);
      for (int axis = 0; axis < dim; ++axis)
        for (int other = 0; other < dim; ++other)
          if (const double *conductance =
                diffusion.rates(time_node)->conductances_at(cell, axis, other))
            for (int node = 0; node < n_nodes; ++node)
              fluxes[axis * n_nodes + node] += conductance[node] * slopes[other * n_nodes + node];
      std::copy_n(fluxes, dim * n_nodes, slopes);
    }
  } // namespace

  void
  turn_into_diffusive_loads(const Diffusion     &diffusion,
                            const int            time_node,
                            std::vector<double> &values,
                            std::vector<double> &slopes)
  {
    const Element             &element   = diffusion.mesh.element;
    const int                  n         = element.n_face_nodes;
    const std::vector<double> &exchanges = diffusion.rates(time_node)->exchanges.values;

    // Calls on_value(face node, node) and on_slope(face node, slope, depth), with flat indices.
    const auto for_each_face_node = [&](const auto &on_value, const auto &on_slope) {
      std::size_t first = 0;
      for (int cell = 0; cell < diffusion.mesh.n_cells(); ++cell)
        for (int face = 0; face < element.n_faces(); ++face, first += n)
          {
            for (int k = 0; k < n; ++k)
              on_value(first + k, std::size_t(cell) * element.n_nodes + element.face_node(face, k));
            for (int axis = 0; axis < element.dim; ++axis)
              if (const double *depths = diffusion.rates(time_node)->depths_at(cell, face, axis))
                for (int k = 0; k < n; ++k)
                  on_slope(first + k,
                           (std::size_t(cell) * element.dim + axis) * element.n_nodes +
                             element.face_node(face, k),
                           depths[k]);
          }
    };

    NodalTable jumps(diffusion.mesh.n_cells(), element.n_faces(), n);
    NodalTable robin_jumps(diffusion.mesh.n_cells(), element.n_faces(), n);
    for_each_face_node(
      [&](const std::size_t i, const std::size_t node) {
        robin_jumps.values[i] = jumps.values[i] = values[node];
      },
      [&](const std::size_t i, const std::size_t slope, const double depth) {
        robin_jumps.values[i] -= depth * slopes[slope];
      });
    turn_into_jumps(diffusion, time_node, jumps);
    turn_into_jumps(diffusion, time_node, robin_jumps);

    // The face terms are e (g - g') v - e (u - u') d(v).
    for (int cell = 0; cell < diffusion.mesh.n_cells(); ++cell)
      turn_into_fluxes(diffusion, time_node, cell,
                       &slopes[std::size_t(cell) * element.dim * element.n_nodes]);
    std::fill(values.begin(), values.end(), 0.);
    for_each_face_node(
      [&](const std::size_t i, const std::size_t node) {
        values[node] += exchanges[i] * robin_jumps.values[i];
      },
      [&](const std::size_t i, const std::size_t slope, const double depth) {
        slopes[slope] -= depth * exchanges[i] * jumps.values[i];
      });
  }
} // namespace leeward
