#include "element/children.h"
#include "scheme/mortar.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Adds the product with a matrix that is stored by columns.
    void
    add_product(const std::vector<double> &matrix,
                const int                  n_rows,
                const double              *values,
                double *__restrict product)
    {
      for (const double *column = matrix.data(); column < matrix.data() + matrix.size();
           column += n_rows, ++values)
        for (int row = 0; row < n_rows; ++row)
          product[row] += column[row] * *values;
    }
  } // namespace

  MortarRates
  MortarRates::of_outflows(const NodalTable &outward)
  {
    MortarRates rates = {outward, outward};
    for (std::size_t i = 0; i < outward.values.size(); ++i)
      {
        rates.leaving.values[i]  = std::max(outward.values[i], 0.);
        rates.entering.values[i] = std::max(-outward.values[i], 0.);
      }
    return rates;
  }

  Mortar::Mortar(const Connectivity &mesh)
    : per_side(mesh.element.n_face_nodes)
    , size(per_side * mesh.hanging.n_sides)
    , mesh(mesh)
  {
    if (mesh.hanging.size() == 0)
      return;
    const int      n_fine = size - per_side;
    const Children children(mesh.element.dim - 1, mesh.element.degree);
    to_fine.resize(std::size_t(per_side) * n_fine);
    to_coarse.resize(to_fine.size());
    for (int k = 0; k < per_side; ++k)
      for (std::size_t child = 0; child < children.to_parent.size(); ++child)
        {
          std::vector<double> unit(per_side);
          unit[k] = 1;
          children.from_parent[child].apply(unit.data(), &to_fine[k * n_fine + child * per_side]);
          children.to_parent[child].apply(unit.data(),
                                          &to_coarse[(child * per_side + k) * per_side]);
        }
  }

  MortarRates
  Mortar::rates_of(const Flow &flow, const int time_node) const
  {
    return MortarRates::of_outflows(gather([&](const int cell, const int face, const int k) {
      return mesh.element.face_weights[k] * flow.outward(time_node, cell, face, k);
    }));
  }

  void
  Mortar::turn_to_coarse_axes(const int hanging_face, int *places) const
  {
    for (int side = 0; side < mesh.hanging.n_sides; ++side)
      for (int k = 0; k < per_side; ++k)
        *places++ = side * per_side +
                    mesh.element.node_across(mesh.hanging[hanging_face].sides[side].orientation, k);
  }

  double
  Mortar::apply(const int          hanging_face,
                const MortarRates &rates,
                const double      *own,
                double            *received) const
  {
    int    places[most_nodes];
    double turned[most_nodes];
    turn_to_coarse_axes(hanging_face, places);
    for (int i = 0; i < size; ++i)
      turned[places[i]] = own[i];

    // A flow usually crosses one way, and a side that takes nothing in needs no P u.
    const double *entering    = &rates.entering(hanging_face);
    const double  into_coarse = std::accumulate(entering, entering + per_side, 0.);
    const double  into_fine   = std::accumulate(entering + per_side, entering + size, 0.);
    double        product[most_nodes];
    std::fill_n(product, size, 0.);
    if (into_coarse > 0)
      add_product(to_coarse, per_side, turned + per_side, product);
    if (into_fine > 0)
      add_product(to_fine, size - per_side, turned, product + per_side);
    for (int i = 0; i < size; ++i)
      received[i] = product[places[i]];

    const double collected = std::inner_product(own, own + size, &rates.leaving(hanging_face), 0.);
    const double missing = collected - std::inner_product(entering, entering + size, received, 0.);
    const double shift   = into_coarse + into_fine > 0 ? missing / (into_coarse + into_fine) : 0;
    for (int i = 0; i < size; ++i)
      received[i] += shift;
    return collected;
  }

} // namespace leeward
