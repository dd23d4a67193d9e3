#pragma once

#include "limit/local_bounds.h"
#include "scheme/batch/simd.h"
#include "solve/newton/cell_newton.h"
#include "solve/sweep/kernels.h"

namespace leeward
{
  /// Does the work of Kernels::sweep one cell at a time, for nonlinear laws.
  class CellPass
  {
  public:
    CellPass(const StepSystem &system, const Kernels &kernels, const SolverSettings &settings);

    CellPass(const CellPass &) = delete;
    CellPass &
    operator=(const CellPass &) = delete;

    /// As Kernels::sweep.
    long
    run(const SweepTask &task, long first, long end);

    /// The cells whose latest solve gave the result of the finite volumes.
    std::uint64_t
    first_order_cells() const
    {
      return std::count(is_first_order.begin(), is_first_order.end(), true);
    }

  private:
    void
    visit(const SweepTask &task, long batch);

    void
    gather(const SweepTask &task, long batch, int lane);

    /// Solves and limits `values` for `data`, and notes in the summary what the limiter has done.
    void
    solve_cell(const SweepTask &task, LaneSet lane, BatchSummary &summary);

    CellEquations     equations;
    const StepSystem &system;

    CellContent         content;
    CellNewton          newton;
    CellData            data;
    std::vector<double> values;
    std::vector<bool>   is_first_order;

    /// The batch as it was before a correction.
    std::vector<double> earlier;
  };
} // namespace leeward
