#pragma once

#include <leeward/block/inverse_tables.h>

#include <cstdint>

// What the SIMD kernels need to know of the coefficients, as plain data.
namespace leeward
{
  struct ConstantFlow
  {
    double speed[3];
    int    outflow_face[3];
    double reaction;
  };

  /// Sets of lanes of one batch.
  struct VariableLanes
  {
    std::uint8_t backward[3];

    /// The cells for which the fast inverse has proved a poor preconditioner.
    std::uint8_t need_exact_solve;
  };

  struct VariableFlow
  {
    /// For each batch and each of `layers`, which is 1 if nothing depends on t: c_a / h_a at the
    /// nodes for each axis; reaction plus outflow at the nodes; the inflow rates of each face.
    const double *rates;
    int           layers;

    /// For each batch, the cell means that define the fast inverse: |c_a| / h_a, then the reaction.
    const double  *means;
    VariableLanes *lanes;

    /// Half the derivative matrix: the weights of the fluxes between the nodes of a line.
    double half_derivative[max_line * max_line];

    CellSolver *exact_solver;

    /// A cell is solved when its error is below `tolerance` times its own values or `scale`.
    double tolerance;
    double scale;
  };

  /// The diagonal blocks of a step.
  struct CellTables
  {
    const InverseTables *inverse;
    double               inverse_dt;
    double               time_weights[max_layers];
    ConstantFlow         constant;

    /// Whether a solve's round-off, which grows with the degree and the CFL number, could show in
    /// the mass. A constant is then added to each cell that makes its balance exact.
    bool restore_balance;

    /// The net flow out of a cell, relative to its flow, that is only round-off.
    double imbalance;

    /// Null if the coefficients are constant.
    const VariableFlow *variable;
  };
} // namespace leeward
