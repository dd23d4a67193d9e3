#pragma once

#include "output/snapshot.h"

#include <functional>
#include <string>

namespace leeward
{
  /// A DataArray whose values are produced item by item, so that few are ever whole in memory.
  struct VtuArray
  {
    std::string                                         section;
    std::string                                         attributes;
    std::size_t                                         n_items;
    std::size_t                                         bytes_per_item;
    std::function<void(std::size_t item, void *values)> fill;
  };

  /// This rank's part of a frame. It refers to the snapshot.
  struct VtuPiece
  {
    std::size_t n_points;
    std::size_t n_cells;

    /// By section, with the cells last.
    std::vector<VtuArray> arrays;
  };

  /// Collective.
  VtuPiece
  piece_of(const Snapshot &snapshot);
} // namespace leeward
