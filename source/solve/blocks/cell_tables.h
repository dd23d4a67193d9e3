#pragma once

#include "scheme/batch/batch_tables.h"
#include "solve/blocks/inverse_tables.h"

#include <cstdint>

// What the SIMD kernels need to know of the coefficients, as plain data.
namespace leeward
{

  /// How the block of a cell is solved. See LocalSolver.
  enum class LocalMethod
  {
    /// For constant coefficients, whose block is a Kronecker sum.
    fast_inverse,
    /// For a small block, if the flow keeps its shape during the step.
    elimination,
    /// For any other block.
    iteration
  };

  /// One term of the flow at one time node, with a RateLayout for each batch.
  struct RateTerm
  {
    const double *rates;
    double        weight;
  };

  constexpr int max_rate_terms = 2;

  /// With more nodes in space than this, iterating with the fast inverse is cheaper than
  /// elimination.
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

  /// Coefficients that differ from node to node.
  struct VariableFlow
  {
    /// The number of time nodes with coefficients of their own: 1 if nothing depends on t.
    int      n_time_nodes;
    int      n_terms[max_time_nodes];
    RateTerm terms[max_time_nodes][max_rate_terms];

    /// For each time node a field, or null for `uniform_reaction`.
    const double *reaction[max_time_nodes];
    double        uniform_reaction;

    /// Null with one time node, and if the block does not fall apart into modes.
    const TimeModes *time_modes;

    /// For each batch, the lanes for which the fast inverse has proved a poor preconditioner.
    std::uint8_t *need_exact_solve;

    /// Whether a constant solves the equations without a source, in the batches that do not
    /// diverge.
    bool keeps_constants;

    /// For each batch, whether fluid may appear or vanish in it.
    const std::uint8_t *diverges;

    /// One over the quadrature weight of each node of the unit cell.
    const double *inverse_weights;

    /// For each time node, the factor of BatchRates::velocities(). A flow of one term is read where
    /// it lies, so this is that term's weight. For a sum of terms it is 1.
    double velocity_scale[max_time_nodes];

    /// velocity_scale times half the derivative matrix: the weights of the split form.
    double half_derivative[max_time_nodes][max_line * max_line];

    /// LU with pivoting, for the lanes of `need_exact_solve`.
    CellSolver *exact_solver;

    /// A cell is solved when its error is below `tolerance` times its own values or `scale`.
    double tolerance;
    double scale;

    /// About the shortest time in which a cell changes. Rates in this unit fit single precision.
    double time_unit;
  };

  /// The diagonal blocks of a step.
  struct CellTables
  {
    LocalMethod          method;
    const InverseTables *inverse;
    double               inverse_dt;
    double               time_weights[max_time_nodes];
    ConstantFlow         constant;

    /// Whether each cell is shifted by the constant that makes its balance exact. That is needed
    /// where the error of a solve could show in the mass: after an iteration, at a high degree, and
    /// at a large CFL number.
    bool restore_balance;

    /// The net flow out of a cell, relative to its flow, that is only round-off.
    double imbalance;

    /// Null if the coefficients are constant.
    const VariableFlow *variable;
  };
} // namespace leeward
