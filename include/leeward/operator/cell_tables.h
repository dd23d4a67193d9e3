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

  /// Where a cell's rates for one time layer start, counted in packs.
  struct RateLayout
  {
    constexpr RateLayout(const int dim, const int n)
      : losses(dim * power(n, dim))
      , inflow(losses + power(n, dim))
      , size(inflow + 2 * dim * power(n, dim - 1))
    {
    }

    /// For each axis and node, the contravariant velocity over the volume: c_a / h_a in a box.
    int velocities = 0;

    /// For each node, reaction plus outflow.
    int losses;

    /// For each face and node, the factor of the upwind value.
    int inflow;

    int size;
  };

  struct VariableFlow
  {
    /// A RateLayout for each batch and each of `layers`, which is 1 if nothing depends on t.
    const double *rates;
    int           layers;

    /// For each batch, the cell means that define the fast inverse: the magnitudes of the
    /// velocities, then the reaction.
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

    /// Whether a solve's round-off, which grows with the degree and the CFL number, or what an
    /// iteration leaves, could show in the mass. A constant is then added to each cell that makes
    /// its balance exact.
    bool restore_balance;

    /// The net flow out of a cell, relative to its flow, that is only round-off.
    double imbalance;

    /// Null if the coefficients are constant.
    const VariableFlow *variable;
  };
} // namespace leeward
