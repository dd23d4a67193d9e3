#pragma once

#include "mesh/connectivity.h"

namespace leeward
{
  /// Names a cell to all ranks: its owner, and its index there.
  struct CellAddress
  {
    int rank;
    int index;

    bool
    operator<(const CellAddress &other) const
    {
      return std::tie(rank, index) < std::tie(other.rank, other.index);
    }
  };

  /// A list of other ranks' cells or faces, whose values this rank reads again and again.
  class Imports
  {
  public:
    struct Item
    {
      CellAddress cell;
      int         face = 0;
    };

    /// Nothing, for a list that is empty on all ranks.
    Imports() = default;

    /// Tells the owners what this rank wants. Collective.
    Imports(const std::vector<Item> &wanted, const Communicator &communicator);

    /// The values of the wanted items, in their order. write(at, values) gives `per_item` values of
    /// an item that another rank wants. All ranks must call it, but only neighbours wait for each
    /// other.
    std::vector<double>
    fetch(std::size_t per_item, const std::function<void(const CellFace &, double *)> &write) const;

    /// What this rank sends in each fetch().
    std::size_t
    n_messages() const
    {
      return readers.size();
    }
    std::size_t
    n_exports() const
    {
      return exports.size();
    }

  private:
    /// A rank, and how many consecutive items go to it or come from it.
    using Runs = std::map<int, std::size_t>;

    Runs owners;
    Runs readers;

    /// For each item as it arrives, its place among the wanted ones.
    std::vector<std::size_t> places;
    std::vector<CellFace>    exports;
    MPI_Comm                 handle = MPI_COMM_NULL;
  };
} // namespace leeward
