#pragma once

#include "mesh/topology.h"

namespace leeward
{
  /// A body is a connected piece of a mesh: no face leads from one body to another. Bodies have the
  /// same numbers on all ranks.
  struct Bodies
  {
    /// Of all cells, or of those for which `is_member` holds. Collective.
    explicit Bodies(const Topology &topology, const std::function<bool(int)> &is_member = {});

    /// Negative for a cell that is no member.
    std::vector<int> body_of_cell;

    /// For each body, the lowest global index of its cells.
    std::vector<double> first_cells;
  };
} // namespace leeward
