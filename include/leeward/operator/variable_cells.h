#pragma once

#include <leeward/base/thresholds.h>
#include <leeward/block/inverse_kernel.h>
#include <leeward/block/reductions.h>
#include <leeward/operator/cell_tables.h>
#include <leeward/schedule/batch_tables.h>

namespace leeward
{
  /// The blocks of one batch after another, for variable coefficients. A block is applied by sum
  /// factorisation, and solved by iterating with the fast inverse of its mean coefficients.
  template <typename Shape>
  class VariableCells
  {
  public:
    using Pack                              = typename Shape::Pack;
    static constexpr bool needs_first_guess = true;

    VariableCells(const BatchTables &mesh, const CellTables &tables)
      : mesh(mesh)
      , tables(tables)
      , flow(*tables.variable)
      , layers(tables.inverse->layers)
      , size(layers * Shape::n_nodes)
      , layer_stride(flow.layers > 1 ? per_layer : 0)
    {
    }

    LEEWARD_INLINE void
    move_to(const long batch)
    {
      rates = packs<Pack>(flow.rates) + batch * flow.layers * per_layer;
    }

    LEEWARD_INLINE auto
    inflow_rates(const int face, const int layer, const LaneSet lanes) const
    {
      const Pack *inflow = drain(layer) + Shape::n_nodes + face * Shape::n_lines;
      return [inflow, lanes](const int k) { return select(lanes, inflow[k], Pack{}); };
    }

    /// `solution` holds a first guess.
    void
    solve(const BatchLanes &cells, const Pack *rhs, Pack *solution) const
    {
      VariableLanes &lanes = flow.lanes[cells.batch];
      lanes.need_exact_solve |=
        iterate(cells.batch, cells.occupied & ~lanes.need_exact_solve, rhs, solution);

      if (const LaneSet exact = cells.occupied & lanes.need_exact_solve; exact != 0)
        {
          for (int i = 0; i < size; ++i)
            solution[i] = select(exact, rhs[i], solution[i]);
          solve_cell_by_cell(*flow.exact_solver, {cells.batch, exact}, solution);
        }
    }

    ColumnSums<Pack>
    column_sums()
    {
      for (int layer = 0; layer < layers; ++layer)
        {
          const double mass = layer == layers - 1 ? tables.inverse_dt : 0;
          for (int node = 0; node < Shape::n_nodes; ++node)
            sums[layer * Shape::n_nodes + node] =
              mesh.weights[node] * (mass + tables.time_weights[layer] * drain(layer)[node]);
        }
      return with_totals<Shape::n>(sums, size);
    }

  private:
    static constexpr int per_layer =
      (Shape::dim + 1) * Shape::n_nodes + 2 * Shape::dim * Shape::n_lines;

    LEEWARD_INLINE const Pack *
    drain(const int layer) const
    {
      return rates + layer * layer_stride + Shape::dim * Shape::n_nodes;
    }

    /// Returns the lanes that converge too slowly: each iteration must about halve the correction.
    LaneSet
    iterate(const long batch, LaneSet pending, const Pack *rhs, Pack *solution) const
    {
      const Pack      *means      = packs<Pack>(flow.means) + batch * (Shape::dim + 1);
      BlockRates<Pack> mean_rates = {};
      static_for<Shape::dim>([&](const auto axis) { mean_rates.axis[axis] = means[axis]; });
      mean_rates.shift = means[Shape::dim];
      (layers > 1 ? mean_rates.axis[time_axis] : mean_rates.shift) += tables.inverse_dt;

      const auto *next_rates = reinterpret_cast<const double *>(rates + flow.layers * per_layer);
      LaneSet     failed     = 0;
      Pack        previous   = {};
      Pack        allowed    = {};
      for (bool is_first = true; pending != 0; is_first = false)
        {
          Pack correction[Shape::capacity];
          compute_residual(rhs, solution, correction);
          mirror(flow.lanes[batch], correction);
          solve_by_diagonalization<Shape>(
            *tables.inverse, mean_rates, correction, correction,
            {{next_rates, next_rates + size * Shape::lanes, next_rates + 2 * size * Shape::lanes}});
          next_rates += 3 * size * Shape::lanes;
          mirror(flow.lanes[batch], correction);

          // Sums, not maxima, so that a singular preconditioner's NaN fails the tests below.
          Pack change = {};
          Pack norm   = {};
          for (int i = 0; i < size; ++i)
            {
              solution[i] += select(pending, correction[i], Pack{});
              change += magnitude(correction[i]);
              norm += magnitude(solution[i]);
            }

          const Pack error =
            is_first ? change :
                       smaller(change, threshold::cell_error_safety * change * (change / previous));
          const Pack negligible =
            flow.tolerance *
            larger(norm, broadcast<Pack>(size * flow.scale + threshold::vanishing_value));
          allowed  = is_first ? threshold::cell_head_start * change :
                                threshold::slowest_cell_contraction * allowed;
          previous = change;
          pending &= ~lanes_below(error, negligible);
          failed |= pending & ~lanes_below(change, allowed);
          pending &= ~failed;
        }
      return failed;
    }

    void
    compute_residual(const Pack *rhs, const Pack *solution, Pack *residual) const
    {
      const double mass = layers == 1 ? tables.inverse_dt : 0;
      for (int layer = 0, first = 0; layer < layers; ++layer, first += Shape::n_nodes)
        {
          const Pack *drains = drain(layer);
          for (int node = 0; node < Shape::n_nodes; ++node)
            residual[first + node] =
              rhs[first + node] - (drains[node] + mass) * solution[first + node];
          static_for<Shape::dim>([&](const auto axis) {
            subtract_fluxes<Shape::n, power(Shape::n, axis)>(flow.half_derivative, Shape::n_nodes,
                                                             rates + layer * layer_stride +
                                                               axis * Shape::n_nodes,
                                                             solution + first, residual + first);
          });
        }
      if (layers > 1)
        static_switch<2, max_layers>(layers, [&](const auto n) {
          subtract_along_axis<n, Shape::n_nodes>(tables.inverse->axis[time_axis].matrix, size,
                                                 broadcast<Pack>(tables.inverse_dt), solution,
                                                 residual);
        });
    }

    /// Reverses the axes on which a lane's flow runs backward, so that one set of tables serves
    /// all.
    void
    mirror(const VariableLanes &lanes, Pack *values) const
    {
      static_for<Shape::dim>([&](const auto axis) {
        constexpr int stride = power(Shape::n, axis);
        if (const LaneSet backward = lanes.backward[axis]; backward != 0)
          for_each_line<Shape::n, stride>(size, [&](const int start) {
            LEEWARD_UNROLL
            for (int k = 0; k < Shape::n / 2; ++k)
              {
                Pack      &low          = values[start + k * stride];
                Pack      &high         = values[start + (Shape::n - 1 - k) * stride];
                const Pack mirrored_low = select(backward, high, low);
                high                    = select(backward, low, high);
                low                     = mirrored_low;
              }
          });
      });
    }

    const BatchTables  &mesh;
    const CellTables   &tables;
    const VariableFlow &flow;
    const int           layers;
    const int           size;
    const int           layer_stride;
    const Pack         *rates = nullptr;
    Pack                sums[Shape::capacity];
  };
} // namespace leeward
