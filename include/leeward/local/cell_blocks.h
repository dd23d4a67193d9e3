#pragma once

#include <leeward/batch/batched_flows.h>
#include <leeward/local/block_inverse.h>
#include <leeward/local/cell_tables.h>
#include <leeward/scheme/step_system.h>

namespace leeward
{
  /// Builds and owns the tables from which the kernels apply and invert the diagonal blocks of a
  /// step.
  class CellBlocks
  {
  public:
    CellBlocks(const StepSystem     &first,
               BatchedFlows         &batched_flows,
               const SolverSettings &settings);
    CellBlocks(const CellBlocks &) = delete;
    CellBlocks &
    operator=(const CellBlocks &) = delete;

    /// Takes new coefficients on the same schedule. They must not be constant.
    void
    update(const StepSystem &changed);

    const CellTables &
    tables() const
    {
      return data;
    }

    /// Whether the kernels solve most blocks by iterating.
    bool
    iterates() const;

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
    read_step();

    void
    read_flow();

    void
    read_reaction();

    std::optional<StepSystem>   system;
    BatchedFlows               &batched_flows;
    bool                        is_always_exact;
    CellTables                  data = {};
    std::optional<BlockInverse> inverse;

    VariableFlow             variable = {};
    std::optional<TimeModes> time_modes;
    ByTimeNode<Field>        reactions;

    std::vector<double>        inverse_weights;
    std::vector<std::uint8_t>  need_exact_solve;
    std::optional<FactorCache> exact_solver;
  };
} // namespace leeward
