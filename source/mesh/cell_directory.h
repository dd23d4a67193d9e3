#pragma once

#include "mesh/domain/cell_key.h"

#include <leeward/base/communicator.h>

namespace leeward
{
  /// Which rank has which cells. It holds one entry for each unbroken run of keys.
  class CellDirectory
  {
  public:
    /// `own` is sorted. Collective.
    CellDirectory(const std::vector<CellKey> &own, const Communicator &communicator);

    /// For each of `own`, its place among the keys of all ranks.
    std::vector<std::uint32_t>
    global_indices() const;

    /// The ranks that have this cell, a part of it, or the cell that it is a part of.
    std::vector<int>
    ranks_at(const CellKey &cell) const;

  private:
    struct Run
    {
      CellKey       first;
      std::uint32_t length;
      int           rank;
    };

    int              own_rank;
    std::vector<Run> runs;
  };
} // namespace leeward
