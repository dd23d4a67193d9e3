#pragma once

#include "base/thresholds.h"
#include "scheme/batch/reductions.h"
#include "solve/blocks/batch_rates.h"
#include "solve/blocks/block_operator.h"
#include "solve/blocks/diagonalization_kernel.h"

namespace leeward
{
  /// The coefficients of one batch, for a variable flow or reaction, or for curved cells. The
  /// solvers that derive from this class add solve(); see LocalSolver for the public functions.
  template <typename Shape>
  class VariableBlock
  {
  public:
    using Pack     = typename Shape::Pack;
    using Prefetch = PrefetchQueue;

    static constexpr bool has_constant_coefficients = false;

    VariableBlock(const BatchTables &mesh, const CellTables &tables)
      : mesh(mesh)
      , tables(tables)
      , flow(*tables.variable)
    {
    }

    LEEWARD_INLINE void
    move_to(const long batch)
    {
      for (int time_node = 0; time_node < distinct_time_nodes(); ++time_node)
        rates[time_node].read(flow, time_node, batch);
      if (mesh.shares != nullptr)
        shares = packs<Pack>(mesh.shares) + batch * Shape::n_nodes;
      sums_are_current = false;
    }

    LEEWARD_INLINE auto
    inflow_rates(const int face, const int time_node, const LaneSet lanes) const
    {
      const Pack *inflow = rates_in(time_node).inflow(face);
      return [inflow, lanes](const int k) { return select(lanes, inflow[k], Pack{}); };
    }

    LEEWARD_INLINE const ColumnSums<Pack>                      &
    column_sums()
    {
      if (!sums_are_current)
        sum_columns();
      return totals;
    }

    LEEWARD_INLINE bool
    has_even_decay(const long batch) const
    {
      return flow.reaction[0] == nullptr && flow.diverges[batch] == 0;
    }

    LEEWARD_INLINE double
    even_decay() const
    {
      return flow.uniform_reaction;
    }

    void
    read_decays(const long batch, Pack *decays)
    {
      for (int time_node = 0, i = 0; time_node < n_time_nodes(); ++time_node)
        {
          const Pack *reaction =
            packs<Pack>(flow.reaction[distinct_time_nodes() > 1 ? time_node : 0]);
          for (int node = 0; node < Shape::n_nodes; ++node, ++i)
            decays[i] = reaction != nullptr ? reaction[batch * Shape::n_nodes + node] :
                                              broadcast<Pack>(flow.uniform_reaction);
        }
      if (flow.diverges[batch] != 0)
        add_divergence(decays);
    }

    /// Queues the coefficients of a later batch.
    LEEWARD_INLINE void
    look_ahead(const long current, PrefetchQueue &ahead) const
    {
      const long     batch    = current + PrefetchQueue::batches_ahead;
      constexpr long of_rates = Rates::layout.size * Shape::lanes;
      constexpr long of_field = Shape::n_nodes * Shape::lanes;
      // move_to() starts with these, and the processor drops some of the queue's requests.
      constexpr int of_faces = (Rates::layout.size - Rates::layout.faces) * Shape::lanes;
      if constexpr (of_faces <= 16 * Shape::lanes)
        if (flow.n_terms[0] > 0)
          prefetch<of_faces>(flow.terms[0][0].rates + (current + 2) * of_rates - of_faces);
      for (int term = 0; term < flow.n_terms[0]; ++term)
        ahead.add(flow.terms[0][term].rates + batch * of_rates, of_rates);
      if (mesh.shares != nullptr)
        ahead.add(mesh.shares + batch * of_field, of_field);
      if (flow.reaction[0] != nullptr)
        ahead.add(flow.reaction[0] + batch * of_field, of_field);
    }

  protected:
    using Rates = BatchRates<Pack, Shape::dim, Shape::n>;

    static constexpr int most_time_nodes = Shape::capacity / Shape::n_nodes;

    LEEWARD_INLINE int
    n_time_nodes() const
    {
      return Shape::n_time_nodes(*tables.inverse);
    }

    LEEWARD_INLINE int
    distinct_time_nodes() const
    {
      return Shape::has_time_axis ? flow.n_time_nodes : 1;
    }

    LEEWARD_INLINE int
    size() const
    {
      return n_time_nodes() * Shape::n_nodes;
    }

    LEEWARD_INLINE const Rates &
    rates_in(const int time_node) const
    {
      return rates[distinct_time_nodes() > 1 ? time_node : 0];
    }

    LEEWARD_INLINE Pack
    share(const int node) const
    {
      return shares != nullptr ? shares[node] : broadcast<Pack>(mesh.weights[node]);
    }

    /// w = mass / dt at the last time node, plus reaction and outflow at each.
    void
    sum_columns()
    {
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        {
          const Pack mass =
            broadcast<Pack>(time_node == n_time_nodes() - 1 ? tables.inverse_dt : 0);
          const Pack  weight = broadcast<Pack>(tables.time_weights[time_node]);
          const Pack *losses = rates_in(time_node).losses;
          LEEWARD_UNROLL
          for (int node = 0; node < Shape::n_nodes; ++node)
            sums[time_node * Shape::n_nodes + node] = share(node) * (mass + weight * losses[node]);
        }
      totals           = with_totals<Shape::n>(sums, size());
      sums_are_current = true;
    }

    /// The block takes from a constant what its inflow brings, plus the reaction and the
    /// divergence.
    void
    add_divergence(Pack *reactions)
    {
      Pack ones[Shape::capacity];
      Pack brought[Shape::capacity];
      Pack gains[Shape::capacity];
      for (int i = 0; i < size(); ++i)
        {
          ones[i]    = broadcast<Pack>(1);
          brought[i] = reactions[i];
        }
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        static_for<2 * Shape::dim>([&](const auto face) {
          Pack *on_face = brought + time_node * Shape::n_nodes +
                          face % 2 * (Shape::n - 1) * power(Shape::n, face / 2);
          for_each_face_node<Shape, face / 2>([&](const int k, const int node) {
            on_face[node] += rates_in(time_node).inflow(face)[k];
          });
        });
      BlockOperator<Shape> block = block_operator();
      block.inverse_dt           = 0;
      block.compute_residual(brought, ones, gains);

      // What the projection leaves is no reason to open a bound.
      const Pack noise =
        threshold::forgiven_imbalance * extremes_of<Shape::n>(brought, Shape::n_nodes).max;
      for (int i = 0; i < size(); ++i)
        reactions[i] -= magnitude(gains[i]) > noise ? gains[i] : Pack{};
    }

    /// The cell means of the coefficients, which define a fast inverse. That inverse has one set of
    /// tables, so a lane whose flow runs backward along an axis is mirrored.
    LEEWARD_INLINE BlockRates<Pack>
                   mean_rates(const long batch, LaneSet *backward) const
    {
      BlockRates<Pack> means = {};
      for (int time_node = 0; time_node < distinct_time_nodes(); ++time_node)
        {
          const double weight = distinct_time_nodes() > 1 ? tables.time_weights[time_node] : 1;
          static_for<Shape::dim>([&](const auto axis) {
            const Pack *velocities = rates[time_node].velocities(axis);
            means.axis[axis] += weight * flow.velocity_scale[time_node] *
                                sum_over<Shape::n>(Shape::n_nodes, [&](const int node) {
                                  return mesh.weights[node] * velocities[node];
                                });
          });
          if (const Pack *reaction = packs<Pack>(flow.reaction[time_node]); reaction != nullptr)
            means.shift += weight * sum_over<Shape::n>(Shape::n_nodes, [&](const int node) {
                             return share(node) * reaction[batch * Shape::n_nodes + node];
                           });
        }
      static_for<Shape::dim>([&](const auto axis) {
        backward[axis]   = lanes_below(means.axis[axis], Pack{});
        means.axis[axis] = magnitude(means.axis[axis]);
      });
      means.shift += flow.uniform_reaction;
      (n_time_nodes() > 1 ? means.axis[time_axis] : means.shift) += tables.inverse_dt;
      return means;
    }

    /// The result refers to this object, and holds until the next move_to().
    BlockOperator<Shape>
    block_operator()
    {
      for (int node = 0; node < Shape::n_nodes && shares != nullptr; ++node)
        inverse_densities[node] = mesh.weights[node] / shares[node];
      BlockOperator<Shape> block = {
        n_time_nodes(),       distinct_time_nodes(),
        tables.inverse_dt,    tables.inverse->axis[time_axis].matrix,
        flow.half_derivative, shares != nullptr ? inverse_densities : nullptr};
      for (int time_node = 0; time_node < distinct_time_nodes(); ++time_node)
        {
          block.velocities[time_node] = rates[time_node].velocities(0);
          block.losses[time_node]     = rates[time_node].losses;
        }
      return block;
    }

    const BatchTables  &mesh;
    const CellTables   &tables;
    const VariableFlow &flow;
    Rates               rates[most_time_nodes];
    bool                sums_are_current = false;
    ColumnSums<Pack>    totals           = {};
    Pack                sums[Shape::capacity];
    Pack                inverse_densities[Shape::n_nodes];

    /// The batch's part of BatchTables::shares, or null. A share over its node's quadrature weight
    /// is the node's density.
    const Pack *shares = nullptr;
  };
} // namespace leeward
