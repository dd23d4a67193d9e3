#pragma once

#include "mesh/topology.h"

namespace leeward
{
  /// Some of this rank's faces on the boundary, sorted by part.
  class BoundaryFaces
  {
  public:
    /// The faces for which is_listed(cell, face, part) holds.
    BoundaryFaces(const Topology &topology, const std::function<bool(int, int, int)> &is_listed);

    std::vector<CellFace> faces;

    /// The faces of a part are `count_on(part)` from number `first_on(part)` on.
    int
    first_on(const int part) const
    {
      assert(is_index(part, starts.size()));
      return starts[part];
    }
    int
    count_on(const int part) const
    {
      return first_on(part + 1) - first_on(part);
    }

  private:
    std::vector<int> starts = {0};
  };
} // namespace leeward
