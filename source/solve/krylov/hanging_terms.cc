#include "solve/krylov/hanging_terms.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Writes u and then g.
    void
    take_traces(const DiffusionRates &rates, const CellFace &at, const double *u, double *traces)
    {
      const int n = rates.element.n_face_nodes;
      for (int k = 0; k < n; ++k)
        {
          const double value = traces[k] = u[rates.element.face_node(at.face, k)];
          double       drop              = 0;
          rates.for_each_term_of_drop(at, k, [&](const int node, const double weight) {
            drop += weight * (u[node] - value);
          });
          traces[n + k] = value - drop;
        }
    }

    /// The terms are e (g - g') v - e (u - u') d(v).
    void
    add_exchange(const DiffusionRates &rates,
                 const CellFace       &at,
                 const double         *jumps,
                 const double         *robin_jumps,
                 double               *rows)
    {
      for (int k = 0; k < rates.element.n_face_nodes; ++k)
        {
          const double exchange = rates.exchanges(at.cell, at.face, k);
          rows[rates.element.face_node(at.face, k)] += exchange * robin_jumps[k];
          rates.for_each_term_of_drop(at, k, [&](const int node, const double weight) {
            rows[node] -= weight * exchange * jumps[k];
          });
        }
    }
  } // namespace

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
  HangingTerms::share()
  {
    const int per_side = 2 * mortar.per_side;
    remote_traces.resize(std::size_t(mesh.hanging.size()) * mesh.hanging.n_sides * per_side);
    for (int index = 0; index < mesh.hanging.size(); ++index)
      if (!mesh.hanging[index].is_local)
        mesh.hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            take_traces(*terms.diffusion, {side.cell, side.face}, values + side.cell * stride,
                        &remote_traces[place * per_side]);
          });
    mesh.hanging.share(remote_traces, per_side);
  }

  void
  HangingTerms::cross(const int index, const unsigned int sides)
  {
    const int n = mortar.per_side;
    double    u[Mortar::most_nodes];
    double    robin[Mortar::most_nodes];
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
          take_traces(*terms.diffusion, {side.cell, side.face}, values + side.cell * stride,
                      traces);
        std::copy_n(traces, n, u + number * n);
        std::copy_n(traces + n, n, robin + number * n);
      }

    const MortarRates &exchanges = terms.diffusion->on_hanging_faces;
    const double      *rates     = &exchanges.leaving(index);
    const double       total     = std::accumulate(rates, rates + mortar.size, 0.);
    for (const double *own : {u, robin})
      {
        double *jumps = &received(index, own == u ? 0 : 1);
        mortar.apply(index, exchanges, own, jumps);
        for (int i = 0; i < mortar.size; ++i)
          jumps[i] = (sides == all_faces ? own[i] : 0) - jumps[i];

        // Whole jumps have the mean zero, but only to the round-off of u. In thin cells, e times
        // that error would be a source.
        if (sides == all_faces && total > 0)
          std::for_each_n(jumps, mortar.size,
                          [mean = std::inner_product(rates, rates + mortar.size, jumps, 0.) /
                                  total](double &jump) { jump -= mean; });
      }
    if (terms.linearization && !terms.linearization->slopes_on_sides.values.empty())
      std::transform(u, u + mortar.size, &terms.linearization->slopes_on_sides(index), u,
                     std::multiplies<>());
    mortar.apply(index, terms.mortar_rates, u, &received(index, 2));
    senders[index] = sides;
  }

  void
  HangingTerms::add(const CellFace &at, const unsigned int sides, double *rows)
  {
    const Neighbor &mortar_side = mesh.across(at.cell, at.face);
    if (sides == 0)
      return;
    if (senders[mortar_side.index] != sides)
      cross(mortar_side.index, sides);

    const auto trace = [&](const int kind) {
      return &received(mortar_side.index, kind, mortar_side.face * mortar.per_side);
    };
    add_exchange(*terms.diffusion, at, trace(0), trace(1), rows);
    const SpatialTerms::Column<const double> column = terms.of_cell(at.cell);
    for (int k = 0; k < mortar.per_side; ++k)
      rows[mesh.element.face_node(at.face, k)] -=
        column.on_face(at.face, k, TableLayout::inflow) * trace(2)[k];
  }

  void
  HangingTerms::add_own(const SpatialTerms &terms, const int cell, const double *u, double *rows)
  {
    const Element &element = terms.mesh.element;
    double         traces[2 * max_line * max_line];
    for (int face = 0; face < element.n_faces(); ++face)
      if (terms.mesh.across(cell, face).is_hanging())
        {
          take_traces(*terms.diffusion, {cell, face}, u, traces);
          add_exchange(*terms.diffusion, {cell, face}, traces, traces + element.n_face_nodes, rows);
        }
  }
} // namespace leeward
