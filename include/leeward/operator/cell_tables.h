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

  /// One term of the flow in one time layer, with a RateLayout for each batch.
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
  /// mode in time: the operator of the last layer, plus that mode's eigenvalue. Conjugate pairs
  /// come first, and the transforms are real, as in fast diagonalization.
  struct TimeModes
  {
    double forward[max_layers * max_layers];
    double backward[max_layers * max_layers];
    double real[max_layers];
    double imaginary[max_layers];
  };

  struct VariableFlow
  {
    /// 1 if nothing depends on t.
    int      layers;
    int      n_terms[max_layers];
    RateTerm terms[max_layers][max_rate_terms];

    /// For each layer a field, or null for `uniform_reaction`.
    const double *reaction[max_layers];
    double        uniform_reaction;

    /// Null with one layer, or if there are none.
    const TimeModes *time_modes;

    /// For each batch, the lanes for which the fast inverse has proved a poor preconditioner.
    std::uint8_t *need_exact_solve;

    /// Of the nodes of the unit cell.
    const double *inverse_weights;

    /// For each layer: the weight of its term if it has just one, and otherwise 1; and that times
    /// half the derivative matrix, which weighs the fluxes between the nodes of a line.
    double velocity_scale[max_layers];
    double half_derivative[max_layers][max_line * max_line];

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
