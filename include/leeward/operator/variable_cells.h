#pragma once

#include <leeward/base/thresholds.h>
#include <leeward/block/inverse_kernel.h>
#include <leeward/block/reductions.h>
#include <leeward/operator/cell_tables.h>
#include <leeward/schedule/batch_tables.h>

namespace leeward
{
  /// Decides, lane by lane, when the iteration within a cell ends.
  template <typename Pack>
  class CellConvergence
  {
  public:
    /// Errors far below `least_norm` do not matter.
    LEEWARD_INLINE
    CellConvergence(const LaneSet lanes, const double tolerance, const double least_norm)
      : pending(lanes)
      , tolerance(tolerance)
      , least_norm(least_norm + threshold::vanishing_value)
    {
    }

    /// The lanes that go on, and those that were given up. A NaN ends in the second.
    LaneSet pending;
    LaneSet too_slow = 0;

    /// Takes the norms of a correction and of the corrected values.
    LEEWARD_INLINE void
    update(const bool is_first, const Pack change, const Pack norm)
    {
      const Pack error =
        is_first ? change :
                   smaller(change, threshold::cell_error_safety * change * (change / previous));
      allowed  = is_first ? threshold::cell_head_start * change :
                            threshold::slowest_cell_contraction * allowed;
      previous = change;
      pending &= ~lanes_below(error, tolerance * larger(norm, broadcast<Pack>(least_norm)));
      too_slow |= pending & ~lanes_below(change, allowed);
      pending &= ~too_slow;
    }

  private:
    double tolerance;
    double least_norm;
    Pack   previous = {};
    Pack   allowed  = {};
  };

  /// The blocks of one batch after another, for variable coefficients or curved cells. A block is
  /// applied by sum factorisation, and solved by iterating with the fast inverse of its mean
  /// coefficients.
  template <typename Shape>
  class VariableCells
  {
  public:
    using Pack                              = typename Shape::Pack;
    static constexpr bool needs_first_guess = true;
    static constexpr bool is_cartesian      = false;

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
      if (mesh.shares != nullptr)
        {
          shares = packs<Pack>(mesh.shares) + batch * Shape::n_nodes;
          for (int node = 0; node < Shape::n_nodes; ++node)
            inverse_densities[node] = mesh.weights[node] / shares[node];
        }
    }

    LEEWARD_INLINE auto
    inflow_rates(const int face, const int layer, const LaneSet lanes) const
    {
      const Pack *inflow = rates_in(layer) + layout.inflow + face * Shape::n_lines;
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
              (shares != nullptr ? shares[node] : broadcast<Pack>(mesh.weights[node])) *
              (mass + tables.time_weights[layer] * rates_in(layer)[layout.losses + node]);
        }
      return with_totals<Shape::n>(sums, size);
    }

  private:
    static constexpr RateLayout layout    = {Shape::dim, Shape::n};
    static constexpr int        per_layer = layout.size;

    LEEWARD_INLINE const Pack *
    rates_in(const int layer) const
    {
      return rates + layer * layer_stride;
    }

    LEEWARD_INLINE BlockRates<Pack>
                   mean_rates(const long batch) const
    {
      const Pack      *means  = packs<Pack>(flow.means) + batch * (Shape::dim + 1);
      BlockRates<Pack> result = {};
      static_for<Shape::dim>([&](const auto axis) { result.axis[axis] = means[axis]; });
      result.shift = means[Shape::dim];
      (layers > 1 ? result.axis[time_axis] : result.shift) += tables.inverse_dt;
      return result;
    }

    /// Each iteration asks for another stretch of the next batch's rates.
    LEEWARD_INLINE Lookahead
    look_ahead(const int iteration) const
    {
      const int     stretch = size * Shape::lanes;
      const double *next =
        reinterpret_cast<const double *>(rates + flow.layers * per_layer) + 3 * stretch * iteration;
      return {{next, next + stretch, next + 2 * stretch}};
    }

    /// Returns the lanes that converge too slowly.
    LaneSet
    iterate(const long batch, const LaneSet lanes, const Pack *rhs, Pack *solution) const
    {
      const BlockRates<Pack> means = mean_rates(batch);
      CellConvergence<Pack>  convergence(lanes, flow.tolerance, size * flow.scale);
      for (int iteration = 0; convergence.pending != 0; ++iteration)
        {
          Pack correction[Shape::capacity];
          compute_residual(rhs, solution, correction);
          mirror(flow.lanes[batch], correction);
          solve_by_diagonalization<Shape>(*tables.inverse, means, correction, correction,
                                          look_ahead(iteration));
          mirror(flow.lanes[batch], correction);

          // Sums, not maxima, so that a singular preconditioner's NaN is not lost.
          Pack change = {};
          Pack norm   = {};
          for (int i = 0; i < size; ++i)
            {
              solution[i] += select(convergence.pending, correction[i], Pack{});
              change += magnitude(correction[i]);
              norm += magnitude(solution[i]);
            }
          convergence.update(iteration == 0, change, norm);
        }
      return convergence.too_slow;
    }

    LEEWARD_INLINE void
    subtract_volume_term(const int layer, const Pack *values, Pack *rows) const
    {
      static_for<Shape::dim>([&](const auto axis) {
        subtract_fluxes<Shape::n, power(Shape::n, axis)>(
          flow.half_derivative, Shape::n_nodes,
          rates_in(layer) + layout.velocities + axis * Shape::n_nodes, values, rows);
      });
    }

    void
    compute_residual(const Pack *rhs, const Pack *solution, Pack *residual) const
    {
      const double mass = layers == 1 ? tables.inverse_dt : 0;
      for (int layer = 0, first = 0; layer < layers; ++layer, first += Shape::n_nodes)
        {
          const Pack *losses    = rates_in(layer) + layout.losses;
          const Pack *values    = solution + first;
          Pack       *rows      = residual + first;
          const auto  pointwise = [&](const int node) {
            return rhs[first + node] - (losses[node] + mass) * values[node];
          };
          for (int node = 0; node < Shape::n_nodes; ++node)
            rows[node] = shares == nullptr ? pointwise(node) : Pack{};
          subtract_volume_term(layer, values, rows);
          for (int node = 0; node < Shape::n_nodes && shares != nullptr; ++node)
            rows[node] = rows[node] * inverse_densities[node] + pointwise(node);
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

    /// Null, and unused, if the cells are Cartesian.
    const Pack *shares = nullptr;
    Pack        inverse_densities[Shape::n_nodes];
  };
} // namespace leeward
