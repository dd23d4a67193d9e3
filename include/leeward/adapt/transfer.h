#pragma once

#include <leeward/mesh/mesh.h>

namespace leeward
{
  /// A solution that has left its mesh. The ranks may share the cells in any way.
  struct CellContents
  {
    std::vector<CellKey> keys;

    /// Of the pores.
    std::vector<double> volumes;

    /// For each variable: the nodal values in cell order, and the cell means. The means are needed
    /// only where the cells change.
    std::vector<std::vector<double>> values;
    std::vector<std::vector<double>> means;
  };

  /// `values` are the variables on `mesh`.
  CellContents
  contents_of(const Mesh &mesh, std::vector<std::vector<double>> values);

  /// Moves a solution to another mesh with the same coarse cells. A family is a cell of the one
  /// mesh and its descendants in the other. Each keeps its mean, and stays within the `bounds` of
  /// each variable. The result has no means, and its volumes add up to the family's old one.
  /// Collective.
  CellContents
  transfer(const CellContents &old, const Mesh &mesh, const std::vector<Range> &bounds);
} // namespace leeward
