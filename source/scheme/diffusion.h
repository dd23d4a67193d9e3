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
  /// The depth along the normal of a face, for any cell and tensor, unless the face is hanging or
  /// has a transfer.
  inline double
  conforming_depth(const Element &element)
  {
    return element.rule.weights[0] / std::max(2, element.dim);
  }

  /// The coefficients of diffusion in one time node, for derivatives on the unit cell.
  struct DiffusionRates
  {
    const Element &element;

    /// Whether no term couples two axes, as on boxes with an isotropic K. Such terms are then not
    /// stored.
    bool is_orthogonal;

    /// m grad(xi_a) . K grad(xi_b), by cell, pair of axes and node. See axis_pair().
    std::vector<double> conductances;

    /// d(u) is the sum over the axes of depth * du/dxi. A face has its depths by axis and face
    /// node; if orthogonal, the only axis is that of the face, and most faces share their depths.
    std::vector<double> depths;

    /// By cell and face, the number of its run of depths.
    std::vector<int> runs_of_depths;

    /// e by cell, face and node, and the same on the hanging faces.
    NodalTable  exchanges;
    MortarRates on_hanging_faces;

    /// Polyhedra have no conductances. Each has the mean of K times its thickness, and each node of
    /// a facet has 1 / (a tau) as its depth.
    std::vector<Diffusivity::Tensor> tensors = {};

    /// At the nodes of a cell. Null stands for zeros.
    const double *
    conductances_at(const std::size_t cell, const int axis, const int other_axis) const
    {
      if (is_orthogonal && axis != other_axis)
        return nullptr;
      return &conductances[(cell * n_axis_pairs(element.dim, is_orthogonal) +
                            axis_pair(element.dim, axis, other_axis)) *
                           element.n_nodes];
    }

    /// At the nodes of a face. Null stands for zeros.
    const double *
    depths_at(const int cell, const int face, const int axis) const
    {
      const std::size_t run = runs_of_depths[std::size_t(cell) * element.n_faces() + face];
      if (is_orthogonal)
        return axis == face / 2 ? &depths[run * element.n_face_nodes] : nullptr;
      return &depths[(run * element.dim + axis) * element.n_face_nodes];
    }

    /// Calls visit(node, weight) for the terms of the drop d at node k of a face.
    template <typename Visit>
    void
    for_each_term_of_drop(const CellFace &at, const int k, const Visit &visit) const
    {
      const int n    = element.rule.size;
      const int node = element.face_node(at.face, k);
      for (int axis = 0, stride = 1; axis < element.dim; ++axis, stride *= n)
        if (const double *along = depths_at(at.cell, at.face, axis);
            along != nullptr && along[k] != 0)
          for (int m = 0, own = element.index_along(axis, node); m < n; ++m)
            visit(node + (m - own) * stride, along[k] * element.rule.derivative[own * n + m]);
    }
  };

  /// Sets the tensors of `rates`, and returns a tau by side and node. A polyhedron's tau is n . K n
  /// over the width of its box, times the least factor that keeps its terms positive.
  NodalTable
  penalties_on_polyhedra(const Mesh        &mesh,
                         const Diffusivity &diffusivity,
                         int                time_node,
                         DiffusionRates    &rates);

  /// Writes the weights of a polyhedron's nodal values in g.
  void
  robin_weights_on_facet(
    const Mesh &mesh, const DiffusionRates &rates, const CellFace &at, int k, double *weights);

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
      return diffusivity.depends_on_time() || transfers_change || held.expression.depends_on_time();
    }

    /// Samples again, with one instant for each time node, if the rates depend on t. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    /// New rates are a new object, so that a preconditioner can keep the rates that it was built
    /// from. Dispersion keeps its object while the flow stands still.
    const std::shared_ptr<const DiffusionRates> &
    rates(const int time_node) const
    {
      return all_rates[time_node];
    }

    /// At the nodes of a face. The faces of a cell follow each other.
    const double *
    exchanges(const int time_node, const int cell, const int face = 0) const
    {
      return &rates(time_node)->exchanges.values[mesh.side(cell, face) * mesh.element.n_face_nodes];
    }

    /// Calls visit(node, weight) for the terms of the Robin value g at node k of a face. The
    /// weights add up to 1.
    template <typename Visit>
    void
    for_each_term_of_robin_value(const int       time_node,
                                 const CellFace &at,
                                 const int       k,
                                 const Visit    &visit) const
    {
      if (mesh.is_polyhedral())
        {
          std::array<double, max_nodes> weights;
          robin_weights_on_facet(mesh, *rates(time_node), at, k, weights.data());
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            visit(node, weights[node]);
          return;
        }
      visit(mesh.element.face_node(at.face, k), 1.);
      rates(time_node)->for_each_term_of_drop(
        at, k, [&](const int node, const double weight) { visit(node, -weight); });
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
    /// Sets the conductances, and returns a tau by side and node. Collective.
    NodalTable
    penalties_on_boxes(int time_node, DiffusionRates &rates) const;

    bool
    compute_conductances(int time_node, DiffusionRates &rates) const;
    void
    compute_depths(const NodalTable &penalties, DiffusionRates &rates) const;
    void
    join_at_hanging_faces(int time_node, NodalTable &penalties, DiffusionRates &rates) const;

    const Flow &flow;
    Coefficient held;
    FlowSum     flow_of_last_rates;
    int         frame_of_last_rates = -1;

    /// The coefficients h, by part.
    std::map<int, Sampler> transfers;
    bool                   transfers_change = false;

    ByTimeNode<std::shared_ptr<const DiffusionRates>> all_rates;
  };
} // namespace leeward
