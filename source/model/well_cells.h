#pragma once

#include "mesh/mesh.h"

namespace leeward
{
  /// This rank's cells that hold a well.
  struct WellCells
  {
    std::vector<int> cells;

    /// By cell and node, the part of the well's totals that falls on a node. Over all ranks they
    /// add up to 1. For the fluid source, whose rate is a density, they are the volumes of the
    /// nodes, and for a package they add up to 1 in each of the flow solver's cells.
    std::vector<double> shares;

    PointSet
    nodes(const Mesh &mesh) const
    {
      return mesh.nodes(cells.size(), 1, [this](const std::size_t i) { return cells[i]; });
    }
  };

  /// The cells that touch a point share it equally, and those along a screen by its length in each.
  /// Within a cell, a share is spread evenly. A well outside the mesh is bad input. Collective.
  std::vector<WellCells>
  place_wells(const std::vector<Well> &wells, const Mesh &mesh);
} // namespace leeward
