#pragma once

#include "base/thresholds.h"
#include "scheme/batch/reductions.h"
#include "scheme/batch/single_pack.h"
#include "solve/blocks/block_operator.h"
#include "solve/blocks/cell_convergence.h"
#include "solve/blocks/cell_tables.h"
#include "solve/blocks/diagonalization_kernel.h"

namespace leeward
{
  /// Relative to an increment that was found in single precision: the error that its iteration
  /// cannot see.
  constexpr double rounded_increment = 1e-6;

  /// What Richardson's iteration needs for one batch.
  template <typename Shape>
  struct BatchProblem
  {
    using Pack = typename Shape::Pack;

    BlockOperator<Shape> block;

    /// See VariableBlock::mean_rates().
    BlockRates<Pack> means;
    LaneSet          backward[Shape::dim];

    const Pack *rhs;

    /// The solution starts as a guess.
    Pack *solution;

    /// The lanes that are not solved yet.
    LaneSet open;
  };

  /// Richardson's iteration for two batches at once, in single precision (doc/method.md, "Doing
  /// less"). It finds the increment for a residual that was computed in double precision. If that
  /// increment is not exact enough, another round starts from a new residual. So the result meets
  /// any tolerance. A lane that converges slowly stays open.
  template <typename Shape>
  class PairedIteration
  {
  public:
    PairedIteration(const CellTables &tables, BatchProblem<Shape> (&pair)[2])
      : inverse(*tables.inverse)
      , flow(*tables.variable)
      , pair(pair)
      , size(pair[0].block.size())
    {
      convert_coefficients();
    }

    __attribute__((noinline)) void
    solve(PrefetchQueue &ahead)
    {
      start_round(true);
      const Pack least_norm = broadcast<Pack>(size * flow.scale + threshold::vanishing_value);
      CellConvergence<Single> convergence(both(pair[0].open, pair[1].open), flow.tolerance,
                                          joined(least_norm / unit[0], least_norm / unit[1]));
      for (;; start_round(false))
        {
          const LaneSet started = convergence.pending;
          iterate(convergence, ahead);
          add_increment(started & ~convergence.too_slow);
          if (convergence.pending == 0)
            break;
        }
      pair[0].open &= convergence.too_slow;
      pair[1].open &= convergence.too_slow >> Shape::lanes;
    }

  private:
    using Pack        = typename Shape::Pack;
    using Single      = SingleOf<Pack>;
    using SingleShape = BlockShape<Single, Shape::dim, Shape::n, 0>;

    static LEEWARD_INLINE LaneSet
    both(const LaneSet first, const LaneSet second)
    {
      return first | second << Shape::lanes;
    }

    static void
    convert(const Pack *first,
            const Pack *second,
            const Pack (&factors)[2],
            const int count,
            Single *__restrict result)
    {
      const Pack of_first = factors[0], of_second = factors[1];
      LEEWARD_UNROLL_LINES
      for (int i = 0; i < count; ++i)
        result[i] = joined(of_first * first[i], of_second * second[i]);
    }

    /// Rates are taken in the step's own unit of time, so that they fit the range of a float.
    LEEWARD_INLINE void
    convert_coefficients()
    {
      const BlockOperator<Shape> &first  = pair[0].block;
      const BlockOperator<Shape> &second = pair[1].block;
      const Pack times[2] = {broadcast<Pack>(flow.time_unit), broadcast<Pack>(flow.time_unit)};

      block = {first.n_time_nodes,    first.n_distinct, first.inverse_dt * flow.time_unit,
               first.time_derivative, half_derivative,  nullptr};
      for (int time_node = 0; time_node < first.n_distinct; ++time_node)
        {
          convert(first.velocities[time_node], second.velocities[time_node], times,
                  Shape::dim * Shape::n_nodes, velocities[time_node]);
          convert(first.losses[time_node], second.losses[time_node], times, Shape::n_nodes,
                  losses[time_node]);
          for (int i = 0; i < Shape::n * Shape::n; ++i)
            half_derivative[time_node][i] = static_cast<float>(first.half_derivative[time_node][i]);
          block.velocities[time_node] = velocities[time_node];
          block.losses[time_node]     = losses[time_node];
        }
      if (first.inverse_densities != nullptr)
        {
          convert(first.inverse_densities, second.inverse_densities,
                  {broadcast<Pack>(1), broadcast<Pack>(1)}, Shape::n_nodes, inverse_densities);
          block.inverse_densities = inverse_densities;
        }

      convert(pair[0].means.axis, pair[1].means.axis, times, n_axes, means.axis);
      convert(&pair[0].means.shift, &pair[1].means.shift, times, 1, &means.shift);
      for (int axis = 0; axis < Shape::dim; ++axis)
        backward[axis] = both(pair[0].backward[axis], pair[1].backward[axis]);
    }

    /// The first residual of a lane sets the unit of its values.
    void
    start_round(const bool is_first)
    {
      Pack residuals[2][Shape::capacity];
      for (int k = 0; k < 2; ++k)
        {
          pair[k].block.compute_residual(pair[k].rhs, pair[k].solution, residuals[k]);
          if (is_first)
            {
              const Extremes<Pack> range = extremes_of<Shape::n>(residuals[k], size);
              unit[k] = flow.time_unit * larger(range.max, -range.min) + threshold::vanishing_value;
            }
        }
      convert(residuals[0], residuals[1], {flow.time_unit / unit[0], flow.time_unit / unit[1]},
              size, residual);
      convert(pair[0].solution, pair[1].solution, {1 / unit[0], 1 / unit[1]}, size, start);
    }

    /// Until all lanes are done, or one needs a new residual.
    LEEWARD_INLINE void
    iterate(CellConvergence<Single> &convergence, PrefetchQueue &ahead)
    {
      Single correction[Shape::capacity];
      std::memcpy(correction, residual, size * sizeof(Single));
      std::memset(increment, 0, size * sizeof(Single));
      for (;; block.compute_residual(residual, increment, correction))
        {
          solve_by_diagonalization<SingleShape>(inverse, means, backward, correction, ahead);
          Single        change = {}, moved = {}, norm = {};
          const LaneSet pending = convergence.pending;
          for (int line = 0; line < size; line += Shape::n)
            {
              const auto sum = [line](const auto &term) {
                return sum_over<Shape::n>(Shape::n,
                                          [&](const int k) { return magnitude(term(line + k)); });
              };
              change += sum([&](const int i) { return correction[i]; });
              moved += sum([&](const int i) {
                return increment[i] += select(pending, correction[i], Single{});
              });
              norm += sum([&](const int i) { return start[i] + increment[i]; });
            }
          if (convergence.update(change, norm, float(rounded_increment) * moved) != 0 ||
              convergence.pending == 0)
            return;
        }
    }

    LEEWARD_INLINE void
    add_increment(const LaneSet lanes)
    {
      Pack *__restrict first  = pair[0].solution;
      Pack *__restrict second = pair[1].solution;
      LEEWARD_UNROLL_LINES
      for (int i = 0; i < size; ++i)
        {
          const Single kept = select(lanes, increment[i], Single{});
          first[i] += unit[0] * half_of<0, Pack>(kept);
          second[i] += unit[1] * half_of<1, Pack>(kept);
        }
    }

    const InverseTables &inverse;
    const VariableFlow  &flow;
    BatchProblem<Shape> (&pair)[2];
    const int size;

    BlockOperator<SingleShape> block = {};
    BlockRates<Single>         means = {};
    LaneSet                    backward[Shape::dim];

    /// For each batch, what 1 stands for in the three vectors below. `start` is the solution at the
    /// start of the round.
    Pack   unit[2];
    Single residual[Shape::capacity];
    Single increment[Shape::capacity];
    Single start[Shape::capacity];

    float  half_derivative[max_time_nodes][max_line * max_line];
    Single inverse_densities[Shape::n_nodes];
    Single losses[max_time_nodes][Shape::n_nodes];
    Single velocities[max_time_nodes][Shape::dim * Shape::n_nodes];
  };
} // namespace leeward
