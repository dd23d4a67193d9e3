#include "solve/krylov/hanging_terms.h"

namespace leeward
{
  HangingTerms::HangingTerms(const SpatialTerms &terms,
                             const Mortar       &mortar,
                             const double       *values,
                             const std::size_t   stride)
    : terms(terms)
    , mesh(terms.mesh)
    , mortar(mortar)
    , values(values)
    , stride(stride)
    , received(mesh.hanging.size(), 3, mortar.size)
    , senders(mesh.hanging.size())
  {
  }

  void
  HangingTerms::take_traces(const HangingFace::Side &side, double *traces) const
  {
    const double *u = values + side.cell * stride;
    for (int k = 0; k < mortar.per_side; ++k)
      {
        double drop = 0;
        terms.diffusion->for_each_term_of_drop(
          {side.cell, side.face}, k,
          [&](const int node, const double weight) { drop += weight * u[node]; });
        traces[k]                   = u[mesh.element.face_node(side.face, k)];
        traces[mortar.per_side + k] = drop;
      }
  }

  void
  HangingTerms::share()
  {
    const int per_side = 2 * mortar.per_side;
    remote_traces.resize(std::size_t(mesh.hanging.size()) * mesh.hanging.n_sides * per_side);
    for (int index = 0; index < mesh.hanging.size(); ++index)
      if (!mesh.hanging[index].is_local)
        mesh.hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            take_traces(side, &remote_traces[place * per_side]);
          });
    mesh.hanging.share(remote_traces, per_side);
  }

  void
  HangingTerms::cross(const int index, const unsigned int sides)
  {
    const int n = mortar.per_side;
    double    u[Mortar::most_nodes];
    double    drops[Mortar::most_nodes];
    for (int number = 0; number < mesh.hanging.n_sides; ++number)
      {
        const HangingFace::Side &side = mesh.hanging[index].sides[number];
        double                   traces[2 * max_line * max_line];
        if (!contains(sides, number))
          std::fill_n(traces, 2 * n, 0.);
        else if (side.cell == HangingFace::remote)
          std::copy_n(&remote_traces[(std::size_t(index) * mesh.hanging.n_sides + number) * 2 * n],
                      2 * n, traces);
        else
          take_traces(side, traces);
        std::copy_n(traces, n, u + number * n);
        std::copy_n(traces + n, n, drops + number * n);
      }

    mortar.apply(index, terms.diffusion->on_hanging_faces, u, &received(index, 0));
    mortar.apply(index, terms.diffusion->on_hanging_faces, drops, &received(index, 1));
    if (terms.linearization && !terms.linearization->slopes_on_sides.values.empty())
      std::transform(u, u + mortar.size, &terms.linearization->slopes_on_sides(index), u,
                     std::multiplies<>());
    mortar.apply(index, terms.mortar_rates, u, &received(index, 2));
    senders[index] = sides;
  }

  /// The terms are -(e g' + inflow u') v + e u' d(v).
  void
  HangingTerms::add(const CellFace &at, const unsigned int sides, double *rows)
  {
    const Neighbor &mortar_side = mesh.across(at.cell, at.face);
    if (sides == 0)
      return;
    if (senders[mortar_side.index] != sides)
      cross(mortar_side.index, sides);

    const SpatialTerms::Column<const double> column = terms.of_cell(at.cell);
    for (int k = 0; k < mortar.per_side; ++k)
      {
        const auto trace = [&](const int kind) {
          return received(mortar_side.index, kind, mortar_side.face * mortar.per_side + k);
        };
        const double exchange = column.on_face(at.face, k, TableLayout::exchange);
        const double load     = exchange * trace(0);
        rows[mesh.element.face_node(at.face, k)] +=
          exchange * trace(1) - load - column.on_face(at.face, k, TableLayout::inflow) * trace(2);
        terms.diffusion->for_each_term_of_drop(
          at, k, [&](const int node, const double weight) { rows[node] += weight * load; });
      }
  }
} // namespace leeward
