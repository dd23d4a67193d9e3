#pragma once

#include <leeward/problem/entry_values.h>
#include <leeward/problem/problem.h>

// The stages of make_problem() that have a file of their own.
namespace leeward
{
  /// Sets the equations, the eigenvectors and the exact solution.
  void
  read_equations(const EntryValues &values, Problem &problem);

  /// The counts and the periodic axes, but not yet the edges, which may not fit in memory.
  Grid
  read_cell_counts(const EntryValues &values);

  void
  place_cell_edges(const EntryValues &values, Grid &grid);

  /// Refuses a problem beyond the index range or the memory.
  void
  check_size(const Problem &problem, const Machine &machine);

  /// Refuses a steady problem whose solution is not unique.
  void
  check_steady_state(const Problem &problem);
} // namespace leeward
