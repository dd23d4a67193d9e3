#pragma once

#include "base/thresholds.h"
#include "solve/blocks/inverse_kernel.h"
#include "solve/blocks/local_solver.h"
#include "solve/blocks/paired_iteration.h"
#include "solve/blocks/variable_block.h"

namespace leeward
{
  /// Richardson's iteration, u <- u + F (rhs - block u), where F is the fast inverse of the cell's
  /// mean coefficients. A cell in which that converges slowly is solved by LU from then on.
  template <typename Shape>
  class LocalSolver<Shape, LocalMethod::iteration> : public VariableBlock<Shape>
  {
  public:
    using Pack = typename Shape::Pack;
    using VariableBlock<Shape>::VariableBlock;

    static constexpr bool needs_first_guess = true;

    /// Beyond degree 5, the transforms lose too many of a float's digits.
    static constexpr bool solves_pairs = has_single_packs && Shape::lanes > 1 && Shape::n <= 6;

    /// Improves the guesses of two independent batches, on which the two solvers stand. It removes
    /// from `open` the lanes that it has solved, and finish_lanes() does the rest.
    static void
    solve_pair(LocalSolver *const (&solvers)[2],
               const long (&batches)[2],
               const Pack (&rhs)[2][Shape::capacity],
               Pack (&solutions)[2][Shape::capacity],
               LaneSet (&open)[2],
               PrefetchQueue &ahead)
    {
      const CellTables &tables  = solvers[0]->tables;
      const auto        problem = [&](const int k) {
        return solvers[k]->problem_of(batches[k],
                                             open[k] & ~tables.variable->need_exact_solve[batches[k]],
                                             rhs[k], solutions[k]);
      };
      BatchProblem<Shape> pair[2] = {problem(0), problem(1)};
      if (pair[0].open == 0 || pair[1].open == 0)
        return;
      PairedIteration<Shape>(tables, pair).solve(ahead);
      open[0] = pair[0].open;
      open[1] = pair[1].open;
    }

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
    BatchProblem<Shape>
    problem_of(const long batch, const LaneSet lanes, const Pack *rhs, Pack *solution)
    {
      BatchProblem<Shape> problem;
      problem.block    = this->block_operator();
      problem.means    = this->mean_rates(batch, problem.backward);
      problem.rhs      = rhs;
      problem.solution = solution;
      problem.open     = lanes;
      return problem;
    }

    /// Returns the lanes that converge too slowly.
    __attribute__((noinline)) LaneSet
    iterate(
      const long batch, const LaneSet lanes, const Pack *rhs, Pack *solution, PrefetchQueue &ahead)
    {
      const BatchProblem<Shape> problem = problem_of(batch, lanes, rhs, solution);
      const int                 size    = this->size();
      CellConvergence<Pack>     convergence(
            lanes, flow.tolerance, broadcast<Pack>(size * flow.scale + threshold::vanishing_value));
      while (convergence.pending != 0)
        {
          Pack correction[Shape::capacity];
          problem.block.compute_residual(rhs, solution, correction);
          solve_by_diagonalization<Shape>(*tables.inverse, problem.means, problem.backward,
                                          correction, ahead);

          const Pack change = sum_over<Shape::n>(size, [&](const int i) {
            solution[i] += select(convergence.pending, correction[i], Pack{});
            return magnitude(correction[i]);
          });
          convergence.update(
            change, sum_over<Shape::n>(size, [&](const int i) { return magnitude(solution[i]); }));
        }
      return convergence.too_slow;
    }
  };
} // namespace leeward
