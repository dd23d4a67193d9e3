#pragma once

#include <leeward/base/thresholds.h>
#include <leeward/batch/batch_tables.h>
#include <leeward/batch/reductions.h>
#include <leeward/local/cell_tables.h>
#include <leeward/local/elimination_kernel.h>
#include <leeward/local/inverse_kernel.h>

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

  /// The blocks of one batch after another, for variable coefficients or curved cells. A small
  /// block is eliminated. A larger one is applied by sum factorisation, and solved by iterating
  /// with the fast inverse of its mean coefficients.
  template <typename Shape>
  class VariableCells
  {
  public:
    using Pack = typename Shape::Pack;

    static constexpr bool is_cartesian = false;
    static constexpr bool is_small     = Shape::n_nodes <= most_nodes_to_eliminate;

    VariableCells(const BatchTables &mesh, const CellTables &tables)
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

    LEEWARD_INLINE bool
    needs_first_guess() const
    {
      return !is_small || (n_time_nodes() > 1 && flow.time_modes == nullptr);
    }

    /// If needed, `solution` holds a first guess. `ahead` has what the caller will need next.
    LEEWARD_INLINE void
    solve(const BatchLanes &cells, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      look_ahead(cells.batch, ahead);
      LaneSet open = cells.occupied;
      if constexpr (is_small)
        if (!needs_first_guess())
          open = eliminate(cells.occupied, 1, rhs, solution, ahead);
      complete(cells, open, rhs, solution, ahead);
    }

    /// Solves the lanes of `open`, from a first guess.
    LEEWARD_INLINE void
    complete(
      const BatchLanes &cells, LaneSet open, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      std::uint8_t &need_exact_solve = flow.need_exact_solve[cells.batch];
      open &= ~need_exact_solve;
      if (open != 0)
        need_exact_solve |= iterate(cells.batch, open, rhs, solution, ahead);

      if (const LaneSet exact = cells.occupied & need_exact_solve; exact != 0)
        {
          for (int i = 0; i < size(); ++i)
            solution[i] = select(exact, rhs[i], solution[i]);
          solve_cell_by_cell(*flow.exact_solver, {cells.batch, exact}, solution);
        }
    }

    LEEWARD_INLINE const ColumnSums<Pack>                      &
    column_sums()
    {
      if (!sums_are_current)
        sum_columns();
      return totals;
    }

    /// For `count` right-hand sides. Returns the lanes for which the results are only first
    /// guesses.
    LEEWARD_INLINE LaneSet
    eliminate(const LaneSet  occupied,
              const int      count,
              const Pack    *rhs,
              Pack          *solution,
              PrefetchQueue &ahead)
    {
      LEEWARD_UNROLL
      for (int node = 0; node < Shape::n_nodes; ++node)
        if (shares != nullptr)
          node_factors[node] = shares[node] * flow.inverse_weights[node];
      const SpatialBlock<Pack, Shape::dim, Shape::n> block = {
        flow.half_derivative[distinct_time_nodes() - 1], rates_in(n_time_nodes() - 1),
        shares != nullptr ? node_factors : nullptr, count};

      LaneSet doubtful = (1U << Shape::lanes) - 1;
      if (n_time_nodes() == 1)
        {
          LEEWARD_UNROLL_LINES
          for (int i = 0; i < count * Shape::n_nodes; ++i)
            solution[i] = rhs[i];
          doubtful &= ~block.solve(broadcast<Pack>(tables.inverse_dt), solution, ahead);
        }
      else if constexpr (Shape::has_time_axis)
        static_switch<2, max_time_nodes>(n_time_nodes(), [&](const auto n) {
          doubtful &= ~solve_modes_in_time<n>(block, *flow.time_modes, rhs, solution, ahead);
        });

      // A zero pivot must not leave a NaN, least of all in an empty lane, which its neighbours
      // load.
      for (int node = 0; node < count * size() && doubtful != 0; ++node)
        solution[node] = select(
          occupied & lanes_below(magnitude(solution[node]), broadcast<Pack>(__builtin_inf())),
          solution[node], Pack{});
      return occupied & doubtful;
    }

    LEEWARD_INLINE void
    look_ahead(const long current, PrefetchQueue &ahead) const
    {
      const long     batch    = current + PrefetchQueue::batches_ahead;
      constexpr long of_rates = Rates::layout.size * Shape::lanes;
      constexpr long of_field = Shape::n_nodes * Shape::lanes;
      for (int term = 0; term < flow.n_terms[0]; ++term)
        ahead.add(flow.terms[0][term].rates + batch * of_rates, of_rates);
      if (mesh.shares != nullptr)
        ahead.add(mesh.shares + batch * of_field, of_field);
      if (flow.reaction[0] != nullptr)
        ahead.add(flow.reaction[0] + batch * of_field, of_field);
    }

  private:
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

    /// The cell means that define the fast inverse. It has one set of tables, so a lane whose flow
    /// runs backward along an axis is mirrored.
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

    /// Returns the lanes that converge too slowly.
    __attribute__((noinline)) LaneSet
    iterate(
      const long batch, const LaneSet lanes, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      for (int node = 0; node < Shape::n_nodes && shares != nullptr; ++node)
        node_factors[node] = mesh.weights[node] / shares[node];

      LaneSet                backward[Shape::dim];
      const BlockRates<Pack> means = mean_rates(batch, backward);
      const int              size  = this->size();
      CellConvergence<Pack>  convergence(lanes, flow.tolerance, size * flow.scale);
      for (int iteration = 0; convergence.pending != 0; ++iteration)
        {
          Pack correction[Shape::capacity];
          compute_residual(rhs, solution, correction);
          solve_by_diagonalization<Shape>(*tables.inverse, means, backward, correction, ahead);

          // Sums, not maxima, so that a singular preconditioner's NaN is not lost.
          const Pack change = sum_over<Shape::n>(size, [&](const int i) {
            solution[i] += select(convergence.pending, correction[i], Pack{});
            return magnitude(correction[i]);
          });
          const Pack norm =
            sum_over<Shape::n>(size, [&](const int i) { return magnitude(solution[i]); });
          convergence.update(iteration == 0, change, norm);
        }
      return convergence.too_slow;
    }

    LEEWARD_INLINE void
    subtract_volume_term(const int time_node, const Pack *values, Pack *rows) const
    {
      static_for<Shape::dim>([&](const auto axis) {
        subtract_fluxes<Shape::n, power(Shape::n, axis)>(
          flow.half_derivative[distinct_time_nodes() > 1 ? time_node : 0], Shape::n_nodes,
          rates_in(time_node).velocities(axis), values, rows);
      });
    }

    void
    compute_residual(const Pack *rhs, const Pack *solution, Pack *__restrict residual) const
    {
      const Pack mass = broadcast<Pack>(n_time_nodes() == 1 ? tables.inverse_dt : 0);
      for (int time_node = 0, first = 0; time_node < n_time_nodes();
           ++time_node, first += Shape::n_nodes)
        {
          const Pack *losses    = rates_in(time_node).losses;
          const Pack *values    = solution + first;
          Pack       *rows      = residual + first;
          const auto  pointwise = [&](const int node) {
            return rhs[first + node] - (losses[node] + mass) * values[node];
          };
          if (shares == nullptr)
            {
              LEEWARD_UNROLL_LINES
              for (int node = 0; node < Shape::n_nodes; ++node)
                rows[node] = pointwise(node);
            }
          else
            std::memset(rows, 0, Shape::n_nodes * sizeof(Pack));
          subtract_volume_term(time_node, values, rows);
          for (int node = 0; node < Shape::n_nodes && shares != nullptr; ++node)
            rows[node] = rows[node] * node_factors[node] + pointwise(node);
        }
      if constexpr (Shape::has_time_axis)
        if (n_time_nodes() > 1)
          static_switch<2, max_time_nodes>(n_time_nodes(), [&](const auto n) {
            subtract_along_axis<n, Shape::n_nodes>(tables.inverse->axis[time_axis].matrix, size(),
                                                   broadcast<Pack>(tables.inverse_dt), solution,
                                                   residual);
          });
    }

    const BatchTables  &mesh;
    const CellTables   &tables;
    const VariableFlow &flow;
    Rates               rates[most_time_nodes];
    bool                sums_are_current = false;
    ColumnSums<Pack>    totals           = {};
    Pack                sums[Shape::capacity];

    /// Null in Cartesian cells of one porosity. Otherwise the factors are the densities for the
    /// elimination, and their reciprocals for the iteration.
    const Pack *shares = nullptr;
    Pack        node_factors[Shape::n_nodes];
  };
} // namespace leeward
