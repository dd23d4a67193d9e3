#pragma once

#include "mesh/boundary_faces.h"
#include "scheme/diffusivity.h"
#include "scheme/mortar.h"

// The symmetric weighted interior penalty method (doc/method.md, "Diffusion"). At a face node with
// the area a, the nodal volume m and the outer normal n, and with a prime for the other side,
//
//   tau  = max(2, dim) (n . K n) a / m     is the penalty,
//   d(u) = (n . K grad u) / tau            is the drop of u towards the inside of the cell,
//   g(u) = u - d(u)                        is the Robin value, and
//   e    = a tau tau' / (tau + tau')       is the exchange rate.
//
// The equation of a cell gains
//
//   (K grad u, grad v) + sum e (g(u) - g') g(v) - sum e (d(u) - d') d(v).
//
// On a fixed value, g' is that value, d' = 0 and e = a tau. On a transfer, g' is the ambient value,
// d = d' = 0 and e = a h. On any other boundary e = 0.

namespace leeward
{
  /// The coefficients of diffusion in one time node, for derivatives on the unit cell.
  struct DiffusionRates
  {
    /// Whether the cells are Cartesian and K is isotropic. Terms that couple two axes are then
    /// zero, and are not stored.
    bool is_orthogonal;

    /// m grad(xi_a) . K grad(xi_b), by cell, pair of axes and node. See axis_pair().
    std::vector<double> conductances;

    /// d(u) is the sum over the axes of depth * du/dxi. By cell, face, axis and face node; if
    /// orthogonal, the only axis is that of the face.
    std::vector<double> depths;

    /// e by cell, face and node, and the same on the hanging faces.
    NodalTable  exchanges;
    MortarRates on_hanging_faces;
  };

  /// The DiffusionRates for all time nodes of a step.
  class Diffusion
  {
  public:
    /// If K depends on t, there are no rates until move_to(). Collective.
    Diffusion(const ScalarEquation &equation, const Flow &flow);

    const Mesh  &mesh;
    const Mortar mortar;
    Diffusivity  diffusivity;

    /// The faces whose BoundaryCondition exchanges: a fixed value or a transfer. None lies on the
    /// axis.
    const BoundaryFaces fixed;

    /// Whether the rates change from step to step.
    bool
    depends_on_time() const
    {
      return diffusivity.depends_on_time() || transfers_change;
    }

    /// Samples again, with one instant for each time node, if the rates depend on t. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    /// New rates are a new object, so that a preconditioner can keep the rates that it was built
    /// from.
    const std::shared_ptr<const DiffusionRates> &
    rates(const int time_node) const
    {
      return all_rates[time_node];
    }

    /// At the nodes of a cell. Null stands for zeros.
    const double *
    conductances(int time_node, int cell, int axis, int other_axis) const;

    /// At the nodes of a face. Null stands for zeros.
    const double *
    depths(int time_node, int cell, int face, int axis) const;

    /// At the nodes of a face. The faces of a cell follow each other.
    const double *
    exchanges(const int time_node, const int cell, const int face = 0) const
    {
      return &rates(time_node)->exchanges(cell, face);
    }

    /// Whether a part of the boundary has a transfer.
    bool
    has_transfer(const int part) const
    {
      return transfers.count(part) > 0;
    }

    /// The sum of e over a face.
    double
    exchange_through(int time_node, int cell, int face) const;

  private:
    void
    compute_rates(int time_node, const Instant &instant);
    void
    set_transfers(const Instant &instant, NodalTable &penalties, NodalTable &exchanges);
    std::vector<double>
    compute_conductances(int time_node, bool is_orthogonal) const;
    std::vector<double>
    compute_depths(int time_node, const NodalTable &penalties) const;
    void
    join_at_hanging_faces(NodalTable &penalties, DiffusionRates &rates) const;

    /// The coefficients h, by part.
    std::map<int, Sampler> transfers;
    bool                   transfers_change = false;

    ByTimeNode<std::shared_ptr<const DiffusionRates>> all_rates;
  };
} // namespace leeward
