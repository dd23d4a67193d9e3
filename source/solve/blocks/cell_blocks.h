#pragma once

#include "scheme/batch/batched_flows.h"
#include "scheme/step_system.h"
#include "solve/blocks/block_inverse.h"
#include "solve/blocks/cell_tables.h"

namespace leeward
{
  /// The accuracy of a cell's solve that leaves no trace in an iteration around it.
  double
  cell_tolerance_for(const SolverSettings &settings);

  /// There are no modes if the coefficients change their shape within the step, or their size so
  /// much that the modes would cost digits.
  std::optional<TimeModes>
  find_time_modes(const StepSystem &system);

  /// Chooses the LocalMethod of a step, and builds and owns the tables that the LocalSolver reads.
  /// The constructor and update() are collective.
  class CellBlocks
  {
  public:
    CellBlocks(const StepSystem     &first,
               BatchedFlows         &batched_flows,
               const SolverSettings &settings);
    CellBlocks(const CellBlocks &) = delete;
    CellBlocks &
    operator=(const CellBlocks &) = delete;

    /// Takes new coefficients on the same layout. Constant coefficients need new blocks.
    void
    update(const StepSystem &changed);

    const CellTables &
    tables() const
    {
      return data;
    }

    /// Sets VariableFlow::tolerance and VariableFlow::scale.
    void
    aim_at(const double tolerance, const double scale)
    {
      variable.tolerance = tolerance;
      variable.scale     = scale;
    }

    /// On this rank, for variable coefficients, and without the pumps.
    double largest_reaction = 0;

  private:
    void
    prepare_constant(BlockFamily family);
    void
    prepare_variable(const BlockFamily &family);
    void
    read_step();
    void
    read_flow();
    void
    read_reaction();

    void
    find_divergence();

    /// Marks the cells that need LU from the start.
    void
    choose_exact_solves();

    std::optional<StepSystem>   system;
    BatchedFlows               &batched_flows;
    const SolverSettings        settings;
    CellTables                  data = {};
    std::optional<BlockInverse> inverse;

    // The rest is for variable coefficients.
    VariableFlow             variable = {};
    std::optional<TimeModes> time_modes;
    ByTimeNode<Field>        reactions;

    std::vector<double>        inverse_weights;
    std::vector<std::uint8_t>  need_exact_solve;
    std::vector<std::uint8_t>  diverges;
    std::optional<FactorCache> exact_solver;
  };
} // namespace leeward
