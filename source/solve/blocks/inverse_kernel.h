#pragma once

#include "solve/blocks/diagonalization_kernel.h"

// The inverses of a block with constant coefficients, for one batch of cells.
namespace leeward
{
  /// The cells that share the lanes of a pack.
  struct BatchLanes
  {
    long      batch;
    LaneSet   occupied;
    Lookahead ahead = {};
  };

  /// Solves in place, one cell at a time, for the lanes of `cells`.
  template <typename Pack>
  void
  solve_cell_by_cell(CellSolver &solver, const BatchLanes &cells, Pack *values)
  {
    constexpr int lanes = lanes_of<Pack>;
    for (int lane = 0; lane < lanes; ++lane)
      if ((cells.occupied >> lane & 1) != 0)
        solver.solve(cells.batch * lanes + lane, reinterpret_cast<double *>(values) + lane, lanes);
  }

  template <typename Pack>
  LEEWARD_INLINE void
  solve_dense(const InverseTables &tables,
              const BatchLanes    &cells,
              const int            size,
              const Pack          *rhs,
              Pack                *solution)
  {
    if (tables.shared_inverse != nullptr)
      return multiply_dense(tables.shared_inverse, size, rhs, solution, cells.ahead);
    for (int i = 0; i < size; ++i)
      solution[i] = select(cells.occupied, rhs[i], Pack{});
    solve_cell_by_cell(*tables.cell_solver, cells, solution);
  }

  /// The 1D block, by Horner's rule on RationalInverse. Shift and rate are scaled to sum to one,
  /// so that their powers neither overflow nor vanish together.
  template <int n, typename Pack>
  void
  solve_in_closed_form(const InverseTables    &tables,
                       const BlockRates<Pack> &rates,
                       const Pack             *rhs,
                       Pack                   *solution)
  {
    const Pack total = rates.shift + rates.axis[0];
    const Pack shift = rates.shift / total;
    const Pack rate  = rates.axis[0] / total;

    Pack line[n];
    for (int i = 0; i < n; ++i)
      {
        line[i]     = rhs[i];
        solution[i] = Pack{};
      }
    Pack denominator = broadcast<Pack>(tables.denominator[n]);
    Pack rate_power  = broadcast<Pack>(1);
    for (int k = n - 1; k >= 0; --k)
      {
        multiply_line(tables.numerator + k * n * n, line, [&](const int i, const Pack value) {
          solution[i] = solution[i] * shift + value * rate_power;
        });
        rate_power *= rate;
        denominator = denominator * shift + tables.denominator[k] * rate_power;
      }
    const Pack factor = 1. / (denominator * total);
    for (int i = 0; i < n; ++i)
      solution[i] *= factor;
  }

  /// The block with graph viscosity, as the paper inverts it (Algorithms 2 and 3): the inviscid
  /// block with a larger shift, corrected by the mean of each line of nodes.
  template <typename Shape, typename Pack>
  __attribute__((noinline)) void
  solve_by_woodbury(const InverseTables    &tables,
                    const BlockRates<Pack> &rates,
                    const BatchLanes       &cells,
                    const Pack             *rhs,
                    Pack                   *solution)
  {
    constexpr int n    = Shape::n;
    constexpr int rank = Shape::dim * Shape::n_lines;

    BlockRates<Pack> shifted = rates;
    for (int axis = 0; axis < Shape::dim; ++axis)
      shifted.shift += tables.viscosity * rates.axis[axis];
    solve_by_diagonalization<Shape>(tables, shifted, rhs, solution, cells.ahead);

    Pack  inviscid_means[rank] = {};
    Pack *mean                 = inviscid_means;
    static_for<Shape::dim>([&](const auto axis) {
      constexpr int stride = power(n, axis);
      for_each_line<n, stride>(Shape::n_nodes, [&](const int start) {
        for (int k = 0; k < n; ++k)
          *mean += tables.weights[k] * solution[start + k * stride];
        ++mean;
      });
    });

    Pack viscous_means[rank];
    solve_dense(tables, cells, rank, inviscid_means, viscous_means);

    std::memcpy(solution, rhs, Shape::n_nodes * sizeof(Pack));
    mean = viscous_means;
    static_for<Shape::dim>([&](const auto axis) {
      constexpr int stride = power(n, axis);
      for_each_line<n, stride>(Shape::n_nodes, [&](const int start) {
        const Pack gain = tables.viscosity * rates.axis[axis] * *mean++;
        for (int k = 0; k < n; ++k)
          solution[start + k * stride] += gain;
      });
    });
    solve_by_diagonalization<Shape>(tables, shifted, solution, solution, cells.ahead);
  }

  template <typename Shape, typename Pack>
  LEEWARD_INLINE void
  solve_once(const InverseTables    &tables,
             const BlockRates<Pack> &rates,
             const BatchLanes       &cells,
             const Pack             *rhs,
             Pack                   *solution)
  {
    constexpr int size       = Shape::n_nodes;
    constexpr int first_rows = size < rows_in_registers<Pack> ? size : rows_in_registers<Pack>;
    if constexpr (!Shape::has_time_axis && size <= 2 * first_rows)
      if (Lookahead ahead = cells.ahead;
          tables.kind == InverseKind::dense && tables.shared_inverse != nullptr)
        {
          multiply_rows<first_rows, true>(tables.shared_inverse, size, rhs, solution, ahead);
          if constexpr (size > first_rows)
            multiply_rows<size - first_rows, false>(tables.shared_inverse + first_rows, size, rhs,
                                                    solution + first_rows, ahead);
          return;
        }
    if (tables.kind == InverseKind::dense)
      solve_dense(tables, cells, Shape::n_time_nodes(tables) * Shape::n_nodes, rhs, solution);
    else if (tables.kind == InverseKind::diagonalization)
      solve_by_diagonalization<Shape>(tables, rates, rhs, solution, cells.ahead);
    else if constexpr (!Shape::has_time_axis)
      {
        if (tables.kind == InverseKind::woodbury)
          solve_by_woodbury<Shape>(tables, rates, cells, rhs, solution);
        else if constexpr (Shape::dim == 1)
          solve_in_closed_form<Shape::n>(tables, rates, rhs, solution);
      }
  }

  template <typename Shape, typename Pack>
  __attribute__((noinline)) void
  refine(const InverseTables    &tables,
         const BlockRates<Pack> &rates,
         const BatchLanes       &cells,
         const Pack             *rhs,
         Pack                   *solution)
  {
    const int n_time_nodes = Shape::n_time_nodes(tables);
    const int size         = n_time_nodes * Shape::n_nodes;
    Pack      residual[Shape::capacity];
    Pack      correction[Shape::capacity];
    for (int i = 0; i < size; ++i)
      residual[i] = rhs[i] - rates.shift * solution[i];
    for_each_axis<Shape>(n_time_nodes, [&](const auto axis, const auto n, const auto stride) {
      subtract_along_axis<n, stride>(tables.axis[axis].matrix, size, rates.axis[axis], solution,
                                     residual);
    });
    solve_once<Shape>(tables, rates, cells, residual, correction);
    for (int i = 0; i < size; ++i)
      solution[i] += correction[i];
  }

  /// solution = block^-1 rhs. The two arrays are distinct.
  template <typename Shape, typename Pack>
  LEEWARD_INLINE void
  solve_block(const InverseTables    &tables,
              const BlockRates<Pack> &rates,
              const BatchLanes       &cells,
              const Pack             *rhs,
              Pack                   *solution)
  {
    solve_once<Shape>(tables, rates, cells, rhs, solution);
    for (int step = 0; step < tables.refinements; ++step)
      refine<Shape>(tables, rates, cells, rhs, solution);
  }
} // namespace leeward
