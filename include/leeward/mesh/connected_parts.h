#pragma once

#include <leeward/mesh/topology.h>

namespace leeward
{
  /// The pieces of a mesh between which no face leads. They have the same numbers on all ranks.
  struct ConnectedParts
  {
    /// Of all cells, or of those for which `is_member` holds. Collective.
    explicit ConnectedParts(const Topology                 &topology,
                            const std::function<bool(int)> &is_member = {});

    /// Negative for the others.
    std::vector<int> part_of_cell;

    /// For each part, the lowest global index of its cells.
    std::vector<double> first_cells;
  };
} // namespace leeward
