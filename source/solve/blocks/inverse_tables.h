#pragma once

#include "case/inverse_kind.h"
#include "element/tensor_index.h"

// What the SIMD kernels need to know of a cell block, as plain data (doc/method.md, "Block
// inverses"). Divided by the mass matrix, a block is the Kronecker sum
//
//     shift * I + sum over the axes a of rate[a] * matrix[a],
//
// with rate = |c| / h in space and 1 / dt in time. Its unknowns are stored time node by time node
// in time.
namespace leeward
{

  /// Solves a small dense system that differs from cell to cell. This is the slow path.
  class CellSolver
  {
  public:
    virtual ~CellSolver() = default;

    /// Replaces values[0], values[stride], ... by the solution for the cell in `slot`.
    virtual void
    solve(long slot, double *values, int stride) = 0;
  };

  struct AxisTables
  {
    double matrix[max_line * max_line];
    double forward[max_line * max_line];
    double backward[max_line * max_line];
  };

  /// The 2^n_pairs coordinates that belong to one eigenvalue, or one conjugate pair, of each axis.
  struct ModeGroup
  {
    int    first;
    int    n_pairs;
    int    pair_axis[n_axes];
    int    pair_stride[n_axes];
    double pair_imaginary[n_axes];
    double real[n_axes];
  };

  /// The last axis in space may be only triangular. Its modes are then found in stages, from the
  /// highest coordinate down, each with a range of the groups.
  struct ModeStage
  {
    int first_coordinate;
    int end_coordinate;
    int end_group;
  };

  struct InverseTables
  {
    InverseKind kind;
    int         n_time_nodes;

    /// Steps of iterative refinement, which recover the digits that high degrees lose.
    int refinements;

    AxisTables       axis[n_axes];
    const ModeGroup *groups;
    ModeStage        stages[max_line];
    int              n_stages;
    double           coupling[max_line * max_line];

    /// The inverse, by columns, of the block for `dense` and of the capacitance matrix for
    /// `woodbury`. If the cells differ it is null, and `cell_solver` solves with that matrix.
    const double *shared_inverse;
    CellSolver   *cell_solver;

    /// For `woodbury`: 2 d_min, and the 1D quadrature weights.
    double viscosity;
    double weights[max_line];

    /// For `closed_form`: see RationalInverse.
    const double *numerator;
    double        denominator[max_line + 1];
  };
} // namespace leeward
