#pragma once

#include "scheme/cell_equations.h"
#include "solve/newton/dense_lu.h"

namespace leeward
{
  /// Solves the CellEquations with nonlinear laws (doc/method.md, "Nonlinear laws"). Its result
  /// depends on the cell's data alone, as the iteration on cycles needs, unless the cell has failed
  /// several times in this step.
  class CellNewton
  {
  public:
    /// A cell is solved when its residual is below `tolerance` times the typical size of its terms.
    CellNewton(CellEquations &equations, const DenseLu &kernels, double tolerance);

    /// For the cell that the equations have moved to. Where Newton's method fails, `u` gets the
    /// solution of the finite volumes. Returns the content that the cell's balance asks for.
    double
    solve(const CellData &data, bool is_correction, double *u);

    /// Of the last cell: its upwinding, whether its balance is known to hold to round-off, and
    /// whether it has the solution of the finite volumes.
    double upwinding   = 0;
    bool   is_balanced = false;
    bool   has_failed  = false;

  private:
    /// Returns false if the equations have no terms at all.
    bool
    weigh_unknowns();

    /// Turns the old values into a first guess: a smooth solution changes about as its inflow has.
    void
    follow_inflow(const CellData &data, const Range &range, double *u);

    /// Takes the nodes one by one, along the flow and in time. One pass is exact unless the flow
    /// turns within the cell.
    void
    pass_finite_volumes(double precision, double *u);

    /// From `u` and its `laws`.
    bool
    iterate(double *u);

    /// For `u` and `laws`. Returns the sum of its magnitudes, and sets `terms`.
    double
    compute_residual(const double *u);

    void
    factorize();

    CellEquations &equations;
    const Laws    &nonlinear_laws;
    const DenseLu  kernels;
    const double   tolerance;
    const int      stride;
    Places         here;

    /// Newton's method works on these sums of each unknown, so its matrix has a diagonal near 1.
    std::vector<LawWeights> weights;

    std::vector<double>    rhs;
    std::vector<double>    residual;
    std::vector<LawValues> laws;

    /// The typical size of the terms in all equations together.
    double terms = 0;

    /// The iterate before, and the change of its sums.
    std::vector<double>    previous;
    std::vector<LawValues> previous_laws;
    std::vector<double>    changes;

    /// The old values and then the inflows, and what they hold or carry.
    std::vector<double>    given;
    std::vector<LawValues> given_laws;

    Field               upper;
    Field               lower;
    std::vector<double> inverse_pivots;
    std::vector<int>    swaps;
    const DenseFactors  factors;

    /// For each cell, how often Newton's method has failed since the first pass.
    std::vector<std::uint8_t> failures;
  };
} // namespace leeward
