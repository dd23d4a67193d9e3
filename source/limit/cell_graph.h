#pragma once

#include "mesh/topology.h"

#include <boost/range/iterator_range_core.hpp>

namespace leeward
{
  /// The cells of a rank with the links between them. A cell of another rank is a ghost, and has a
  /// number after those of the local cells, once for each face at which it is met.
  class CellGraph
  {
  public:
    /// Two cells are linked if the face between them is open for both. Collective.
    CellGraph(const Topology &topology, const std::function<bool(int, int)> &is_open);

    /// The local cells and the ghosts.
    int
    size() const
    {
      return static_cast<int>(first_link.size()) - 1;
    }

    using Neighbors = boost::iterator_range<const int *>;

    /// A ghost lists only its local neighbours.
    Neighbors
    neighbors(const int cell) const
    {
      return {links.data() + first_link[cell], links.data() + first_link[cell + 1]};
    }

    /// Gives the ghosts the values that their own ranks have. Collective.
    void
    update_ghosts(std::vector<double> &values) const;

  private:
    const Topology  &topology;
    std::vector<int> first_link;
    std::vector<int> links;
  };
} // namespace leeward
