#pragma once

#include "solve/blocks/cell_tables.h"

namespace leeward
{
  /// Solves the diagonal blocks of one batch of cells after another (doc/method.md, "Block
  /// inverses" and "Variable coefficients"). CellBlocks chooses the method once for a step, and the
  /// sweep is compiled for each method. A method is a specialisation in a header of its own, with
  /// these members:
  ///
  ///     LocalSolver(const BatchTables &, const CellTables &);
  ///
  ///     // Reads the coefficients of a batch, for the functions below.
  ///     void move_to(long batch);
  ///
  ///     // A function of the face node: the upwind value's factor, and 0 outside `lanes`.
  ///     auto inflow_rates(int face, int time_node, LaneSet lanes);
  ///
  ///     // solution = block^-1 rhs, by time node and node. It prefetches `ahead` meanwhile.
  ///     void solve(long batch, const Pack *rhs, Pack *solution, Prefetch &ahead);
  ///
  ///     // The weights w of the cell's balance, w . u = the sum of its right-hand side.
  ///     const ColumnSums<Pack> &column_sums();
  ///
  ///     // For local bounds: beta plus the divergence, by time node and node, or as one number.
  ///     void   read_decays(long batch, Pack *decays);
  ///     bool   has_even_decay(long batch);
  ///     double even_decay();
  ///
  ///     using Prefetch = ...;                            // Lookahead or PrefetchQueue
  ///     static constexpr bool has_constant_coefficients; // all cells are Cartesian and aligned
  ///     static constexpr bool needs_first_guess;         // solve() starts from `solution`
  ///     static constexpr bool solves_pairs;              // it has solve_pair() too
  template <typename Shape, LocalMethod method>
  class LocalSolver;
} // namespace leeward
