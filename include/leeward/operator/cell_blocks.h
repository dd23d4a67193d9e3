#pragma once

#include <leeward/block/block_inverse.h>
#include <leeward/operator/cell_tables.h>
#include <leeward/operator/step_system.h>

namespace leeward
{
  /// Builds and owns the tables from which the kernels apply and invert the diagonal blocks of a
  /// step.
  class CellBlocks
  {
  public:
    CellBlocks(const StepSystem &system, const SolverSettings &settings);
    CellBlocks(const CellBlocks &) = delete;
    CellBlocks &
    operator=(const CellBlocks &) = delete;

    const CellTables &
    tables() const
    {
      return data;
    }

    /// Errors far below this size of the solution do not matter.
    void
    set_scale(const double scale)
    {
      variable.scale = scale;
    }

  private:
    void
    prepare_constant(BlockFamily family, const SolverSettings &settings);
    void
    prepare_variable(const BlockFamily &family, const SolverSettings &settings);
    void
    tabulate_rates(int cell, int layer, double *values) const;
    void
    tabulate_means(int cell);

    StepSystem                  system;
    CellTables                  data = {};
    std::optional<BlockInverse> inverse;

    VariableFlow               variable = {};
    Field                      rates;
    Field                      means;
    std::vector<VariableLanes> lanes;
    std::optional<FactorCache> exact_solver;
  };
} // namespace leeward
