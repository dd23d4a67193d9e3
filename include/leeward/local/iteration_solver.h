#pragma once

#include <leeward/base/thresholds.h>
#include <leeward/local/inverse_kernel.h>
#include <leeward/local/local_solver.h>
#include <leeward/local/variable_block.h>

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

    /// The lanes that go on, and the lanes that were given up. A lane with a NaN is given up.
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

  /// Richardson's iteration, u <- u + F (rhs - block u), where F is the fast inverse of the cell's
  /// mean coefficients. A cell in which that converges slowly is solved by LU from then on.
  template <typename Shape>
  class LocalSolver<Shape, LocalMethod::iteration> : public VariableBlock<Shape>
  {
  public:
    using Pack = typename Shape::Pack;
    using VariableBlock<Shape>::VariableBlock;

    static constexpr bool needs_first_guess = true;

    LEEWARD_INLINE void
    solve(const long batch, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      this->look_ahead(batch, ahead);
      finish_lanes(batch, mesh.swept_lanes[batch], rhs, solution, ahead);
    }

    /// Solves the lanes of `open` from a first guess, and the lanes that need LU in any case.
    LEEWARD_INLINE void
    finish_lanes(
      const long batch, LaneSet open, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      std::uint8_t &need_exact_solve = flow.need_exact_solve[batch];
      open &= ~need_exact_solve;
      if (open != 0)
        need_exact_solve |= iterate(batch, open, rhs, solution, ahead);
      if (const LaneSet exact = mesh.swept_lanes[batch] & need_exact_solve; exact != 0)
        {
          for (int i = 0; i < this->size(); ++i)
            solution[i] = select(exact, rhs[i], solution[i]);
          solve_cell_by_cell(*flow.exact_solver, {batch, exact}, solution);
        }
    }

  protected:
    using VariableBlock<Shape>::mesh, VariableBlock<Shape>::tables, VariableBlock<Shape>::flow,
      VariableBlock<Shape>::shares;

  private:
    /// Returns the lanes that converge too slowly.
    __attribute__((noinline)) LaneSet
    iterate(
      const long batch, const LaneSet lanes, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      Pack inverse_densities[Shape::n_nodes];
      for (int node = 0; node < Shape::n_nodes && shares != nullptr; ++node)
        inverse_densities[node] = mesh.weights[node] / shares[node];

      LaneSet                backward[Shape::dim];
      const BlockRates<Pack> means = this->mean_rates(batch, backward);
      const int              size  = this->size();
      CellConvergence<Pack>  convergence(lanes, flow.tolerance, size * flow.scale);
      for (int iteration = 0; convergence.pending != 0; ++iteration)
        {
          Pack correction[Shape::capacity];
          this->compute_residual(rhs, solution, inverse_densities, correction);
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
  };
} // namespace leeward
