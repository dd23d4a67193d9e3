#pragma once

#include <leeward/batch/simd.h>
#include <leeward/limiter/local_bounds.h>
#include <leeward/nonlinear/cell_newton.h>
#include <leeward/sweep/kernels.h>

namespace leeward
{
  /// Does the work of Kernels::sweep one cell at a time, for nonlinear laws and for local bounds.
  /// Without laws it lets the kernel solve each batch, and only limits the cells itself.
  class CellPass
  {
  public:
    CellPass(const StepSystem &system, const Kernels &kernels, const SolverSettings &settings);

    CellPass(const CellPass &) = delete;
    CellPass &
    operator=(const CellPass &) = delete;

    /// As Kernels::sweep.
    long
    run(const SweepTask &task, bool has_local_bounds, long first, long end);

  private:
    void
    visit(const SweepTask &task, bool has_local_bounds, long batch);

    void
    gather(const SweepTask &task, long batch, int lane);

    /// Solves and limits `values` for `data`, and notes in the summary what the limiter has done.
    void
    solve_cell(const SweepTask &task, bool has_local_bounds, LaneSet lane, BatchSummary &summary);

    const Kernels     kernels;
    CellEquations     equations;
    const StepSystem &system;

    CellContent               content;
    std::optional<CellNewton> newton;
    CellData                  data;
    std::vector<double>       values;

    /// The batch as it was before a correction.
    std::vector<double> earlier;
  };
} // namespace leeward
