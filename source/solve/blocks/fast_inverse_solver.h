#pragma once

#include "scheme/batch/reductions.h"
#include "solve/blocks/inverse_kernel.h"
#include "solve/blocks/local_solver.h"

namespace leeward
{
  /// For constant coefficients on Cartesian cells, where the block is the Kronecker sum of
  /// inverse_tables.h.
  template <typename Shape>
  class LocalSolver<Shape, LocalMethod::fast_inverse>
  {
  public:
    using Pack     = typename Shape::Pack;
    using Prefetch = Lookahead;

    static constexpr bool has_constant_coefficients = true;
    static constexpr bool needs_first_guess         = false;
    static constexpr bool solves_pairs              = false;

    LocalSolver(const BatchTables &mesh, const CellTables &tables)
      : mesh(mesh)
      , tables(tables)
    {
      const bool is_backward_euler = Shape::n_time_nodes(*tables.inverse) == 1;
      rates.shift =
        broadcast<Pack>(tables.constant.reaction + (is_backward_euler ? tables.inverse_dt : 0));
      rates.axis[time_axis] = broadcast<Pack>(is_backward_euler ? 0 : tables.inverse_dt);
      read_geometry(0);
    }

    LEEWARD_INLINE void
    move_to(const long batch)
    {
      if (mesh.geometry_stride != 0)
        read_geometry(batch);
    }

    LEEWARD_INLINE SameFactor<Pack>
                   inflow_rates(const int face, int /*time_node*/, const LaneSet lanes) const
    {
      return {select(lanes, rates.axis[face / 2] * mesh.lift, Pack{})};
    }

    LEEWARD_INLINE void
    solve(const long batch, const Pack *rhs, Pack *solution, const Lookahead &ahead) const
    {
      solve_block<Shape>(*tables.inverse, rates, {batch, mesh.occupied_lanes[batch], ahead}, rhs,
                         solution);
    }

    LEEWARD_INLINE const ColumnSums<Pack>                      &
    column_sums()
    {
      if (!sums_are_current)
        sum_columns();
      return totals;
    }

    LEEWARD_INLINE bool
    has_even_decay(long /*batch*/) const
    {
      return true;
    }

    LEEWARD_INLINE double
    even_decay() const
    {
      return tables.constant.reaction;
    }

    LEEWARD_INLINE void
    read_decays(long /*batch*/, Pack *decays) const
    {
      for (int i = 0; i < Shape::n_time_nodes(*tables.inverse) * Shape::n_nodes; ++i)
        decays[i] = broadcast<Pack>(tables.constant.reaction);
    }

  private:
    LEEWARD_INLINE void
    read_geometry(const long batch)
    {
      const Pack *inverse_width = packs<Pack>(mesh.geometry + batch * mesh.geometry_stride);
      static_for<Shape::dim>([&](const auto axis) {
        rates.axis[axis] = tables.constant.speed[axis] * inverse_width[axis];
      });
      sums_are_current = false;
    }

    /// w = mass / dt at the last time node, plus reaction and outflow at each.
    void
    sum_columns()
    {
      const int n_time_nodes = Shape::n_time_nodes(*tables.inverse);
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        {
          Pack        *at_time_node = sums + time_node * Shape::n_nodes;
          const double time_weight  = tables.time_weights[time_node];
          const Pack   inside =
            broadcast<Pack>(time_weight * tables.constant.reaction +
                            (time_node == n_time_nodes - 1 ? tables.inverse_dt : 0));
          LEEWARD_UNROLL
          for (int node = 0; node < Shape::n_nodes; ++node)
            at_time_node[node] = mesh.weights[node] * inside;
          static_for<Shape::dim>([&](const auto axis) {
            constexpr int stride = power(Shape::n, axis);
            Pack         *face =
              at_time_node + tables.constant.outflow_face[axis] % 2 * (Shape::n - 1) * stride;
            const Pack outflow = time_weight * rates.axis[axis];
            for_each_face_node<Shape, axis>(
              [&](const int k, const int node) { face[node] += mesh.face_weights[k] * outflow; });
          });
        }
      totals           = with_totals<Shape::n>(sums, n_time_nodes * Shape::n_nodes);
      sums_are_current = true;
    }

    const BatchTables &mesh;
    const CellTables  &tables;
    BlockRates<Pack>   rates            = {};
    bool               sums_are_current = false;
    ColumnSums<Pack>   totals           = {};
    Pack               sums[Shape::capacity];
  };
} // namespace leeward
