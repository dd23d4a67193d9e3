#pragma once

#include <leeward/problem/entry_values.h>
#include <leeward/problem/problem.h>

// The stages of make_problem() that have a file of their own.
namespace leeward
{
  /// Opens the data file, makes its arrays variables, and reads the porosity.
  void
  read_medium(EntryValues &values, Problem &problem);

  /// Refuses a run that will outlast its series.
  void
  check_length_of_series(const Problem &problem);

  /// Sets the equations, the eigenvectors and the exact solution.
  void
  read_equations(const EntryValues &values, Problem &problem);

  /// Sets the grid and the source of the mesh. A box does not get its edges yet, which may not fit
  /// in memory.
  void
  read_mesh(const EntryValues &values, const Host &host, Problem &problem);

  void
  place_cell_edges(const EntryValues &values, Grid &grid);

  /// Refuses a problem beyond the index range or the memory.
  void
  check_size(const Problem &problem, const Machine &machine);

  /// The most cells that an adaptive mesh can have within the index range and the memory.
  double
  most_adaptive_cells(const Problem &problem, const Machine &machine);

  AdaptivitySettings
  read_adaptivity(const EntryValues &values, const Problem &problem);

  std::vector<NamedInflow>
  read_named_inflows(const Parameters &parameters, const BoundaryNames &names);

  /// Those of one species, for each part of the boundary. data(path) is the species' item of an
  /// entry.
  std::vector<BoundaryCondition>
  read_boundary_conditions(const EntryValues                                    &values,
                           const std::vector<NamedInflow>                       &named,
                           const BoundaryNames                                  &names,
                           int                                                   species,
                           const std::function<Expression(const std::string &)> &data);

  /// For each part of the boundary.
  std::vector<bool>
  read_walls(const Parameters &parameters, const BoundaryNames &names);
} // namespace leeward
