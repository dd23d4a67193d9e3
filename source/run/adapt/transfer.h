#pragma once

#include "mesh/mesh.h"

namespace leeward
{
  /// A solution that has left its mesh. The ranks may share the cells in any way.
  struct CellContents
  {
    std::vector<CellKey> keys;

    /// As Mesh::pore_volumes().
    std::vector<double> volumes;

    /// For each species: the nodal values in cell order, and the cell means. The means are needed
    /// only where the cells change.
    std::vector<std::vector<double>> values;
    std::vector<std::vector<double>> means;

    /// If not, the cells keep the volumes that the mesh gives them.
    bool has_own_volumes = true;
  };

  /// `values` are the species on `mesh` at a time. Collective.
  CellContents
  contents_of(const Mesh &mesh, std::vector<std::vector<double>> values, double time = 0);

  /// Moves a solution to another mesh with the same coarse cells (doc/method.md, "Hanging faces").
  /// Where a cell of one mesh has descendants in the other, the two keep the same mean and the same
  /// pore volume. Each species stays within its `bounds`, and may keep local bounds too. The result
  /// has no means. Collective.
  CellContents
  transfer(const CellContents       &old,
           const Mesh               &mesh,
           const std::vector<Range> &bounds,
           bool                      has_local_bounds = false);
} // namespace leeward
