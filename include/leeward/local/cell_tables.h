#pragma once

#include <leeward/batch/batch_tables.h>
#include <leeward/local/inverse_tables.h>

#include <cstdint>

// What the SIMD kernels need to know of the coefficients, as plain data.
namespace leeward
{

  /// One term of the flow in one time node, with a RateLayout for each batch.
  struct RateTerm
  {
    const double *rates;
    double        weight;
  };

  constexpr int max_rate_terms = 4;

  /// Beyond this, iterating with the fast inverse is cheaper than elimination.
  constexpr int most_nodes_to_eliminate = 16;

  /// So many species with one reaction can share an elimination.
  constexpr int most_joint_sweeps = 6;

  /// If the flow keeps its shape during a step, the block falls apart into one in space for each
  /// mode in time: the operator of the last time node, plus that mode's eigenvalue. Conjugate pairs
  /// come first, and the transforms are real, as in fast diagonalization.
  struct TimeModes
  {
    double forward[max_time_nodes * max_time_nodes];
    double backward[max_time_nodes * max_time_nodes];
    double real[max_time_nodes];
    double imaginary[max_time_nodes];
  };

  struct VariableFlow
  {
    /// 1 if nothing depends on t.
    int      n_time_nodes;
    int      n_terms[max_time_nodes];
    RateTerm terms[max_time_nodes][max_rate_terms];

    /// For each time node a field, or null for `uniform_reaction`.
    const double *reaction[max_time_nodes];
    double        uniform_reaction;

    /// Null with one time node, or if there are none.
    const TimeModes *time_modes;

    /// For each batch, the lanes for which the fast inverse has proved a poor preconditioner.
    std::uint8_t *need_exact_solve;

    /// Of the nodes of the unit cell.
    const double *inverse_weights;

    /// For each time node: the weight of its term if it has just one, and otherwise 1; and that
    /// times half the derivative matrix, which weighs the fluxes between the nodes of a line.
    double velocity_scale[max_time_nodes];
    double half_derivative[max_time_nodes][max_line * max_line];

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
    double               time_weights[max_time_nodes];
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
