#pragma once

#include <leeward/operator/coefficient.h>

// The hybridized interior penalty method, written as an exchange between cells. At a face node
// with the area a, the nodal volume m and the outer normal n,
//
//   tau = max(2, dim) kappa a / m,
//   g(u) = u - kappa (du/dn) / tau,
//   e = a tau tau' / (tau + tau'),
//
// where a prime marks the other side. The trace g leaves at the rate e, and g' enters at that rate.

namespace leeward
{
  /// The rates of that exchange, at the space-time nodes of a step.
  class Diffusion
  {
  public:
    /// One that depends on t has no rates until move_to(). Collective.
    Diffusion(const ScalarEquation &equation, const Mesh &mesh);

    const Mesh &mesh;
    Coefficient diffusivity;

    /// Those on the boundary with a given value, sorted by part.
    std::vector<CellFace> fixed_faces;

    /// Samples again, with one instant for each layer, if it depends on t. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    /// For each node of a face: a tau, and e. The faces of a cell follow each other.
    const double *
    penalties(const int layer, const int cell, const int face = 0) const
    {
      return &rates_in(layer).penalties[start(cell, face)];
    }

    const double *
    exchanges(const int layer, const int cell, const int face = 0) const
    {
      return &rates_in(layer).exchanges[start(cell, face)];
    }

    /// The sum of those e.
    double
    exchange_through(int layer, int cell, int face) const;

    /// The e by node of a Junction, for all hanging faces. They both leave and enter.
    const std::vector<double> &
    hanging_exchanges(const int layer) const
    {
      return rates_in(layer).on_hanging_faces;
    }

  private:
    struct Rates
    {
      std::vector<double> penalties;
      std::vector<double> exchanges;
      std::vector<double> on_hanging_faces;
    };

    const Rates &
    rates_in(const int layer) const
    {
      return layers[layers.size() == 1 ? 0 : layer];
    }

    std::size_t
    start(const std::size_t cell, const int face) const
    {
      return (cell * mesh.element.n_faces() + face) * mesh.element.n_face_nodes;
    }

    Rates
    compute_rates(int layer) const;
    void
    join_at_hanging_faces(const std::vector<double> &areas, Rates &rates) const;

    std::vector<Rates> layers;
  };
} // namespace leeward
