#pragma once

#include "scheme/batch/batched_flows.h"
#include "scheme/cell_operator.h"
#include "solve/blocks/block_inverse.h"
#include "solve/blocks/cell_tables.h"

namespace leeward
{
  /// The accuracy of a cell's solve that leaves no trace in an iteration around it.
  double
  cell_tolerance_for(const SolverSettings &settings);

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
    prepare_constant(BlockFamily family, const SolverSettings &settings);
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
    void
    find_kept_constants();

    /// Marks the cells that need LU from the start.
    void
    choose_exact_solves();

    /// The diagonal block of the cell in a slot, by rows that are divided by the masses. It comes
    /// from the kernels' tables, since a ghost has no others.
    std::vector<double>
    block_in(long slot) const;

    /// For a unit of pore volume. The reaction counts as leaving.
    void
    read_tables(long                       slot,
                int                        time_node,
                const std::vector<double> &masses,
                CellOperator              &cell) const;

    double
    in_slot(const double *table, long slot, int per_cell, int i) const;

    std::optional<StepSystem>   system;
    BatchedFlows               &batched_flows;
    bool                        is_always_exact;
    double                      tolerance;
    CellTables                  data = {};
    std::optional<BlockInverse> inverse;

    // The rest is for variable coefficients.
    VariableFlow             variable = {};
    std::optional<TimeModes> time_modes;
    ByTimeNode<Field>        reactions;

    std::vector<double>        inverse_weights;
    std::vector<std::uint8_t>  need_exact_solve;
    std::vector<std::uint8_t>  keeps_constants;
    std::vector<std::uint8_t>  diverges;
    std::optional<FactorCache> exact_solver;
  };
} // namespace leeward
