#pragma once

#include "base/point.h"

#include <algorithm>
#include <cstdint>
#include <tuple>
#include <vector>

namespace leeward
{
  /// Names a cell of any level, whatever the ranks and whatever else is refined, as deal.II's
  /// CellId does. Keys are ordered by coarse cell, and then along a Z curve, parents first.
  struct CellKey
  {
    static constexpr int path_bits = 60;

    std::uint32_t coarse = 0;
    std::uint16_t dim    = 0;
    std::uint16_t level  = 0;

    /// The number of the child on each level, with `dim` bits each, from the highest bit down.
    std::uint64_t path = 0;

    /// The paths of its descendants lie below path + span().
    std::uint64_t
    span() const
    {
      return std::uint64_t(1) << (path_bits - dim * level);
    }

    CellKey
    child(const int number) const
    {
      return {coarse, dim, std::uint16_t(level + 1), path + (span() >> dim) * number};
    }

    CellKey
    ancestor(const int on_level) const
    {
      CellKey key = {coarse, dim, std::uint16_t(on_level), path};
      key.path &= ~(key.span() - 1);
      return key;
    }

    /// The ancestor or the descendant at a place on the unit cell.
    CellKey
    on_level(const int wanted, Point unit) const
    {
      CellKey key = ancestor(std::min<int>(wanted, level));
      while (key.level < wanted)
        {
          int number = 0;
          for (int axis = 0; axis < dim; ++axis)
            {
              const int half = unit[axis] < 0.5 ? 0 : 1;
              unit[axis]     = 2 * unit[axis] - half;
              number |= half << axis;
            }
          key = key.child(number);
        }
      return key;
    }

    /// The cell's place along an axis, among the descendants of its ancestor on level `within`.
    std::uint64_t
    index_along(const int axis, const int within = 0) const
    {
      std::uint64_t index = 0;
      for (int below = within + 1; below <= level; ++below)
        index = 2 * index + (path >> (path_bits - dim * below + axis) & 1);
      return index;
    }

    /// Whether the other is this cell, or a part of it.
    bool
    contains(const CellKey &other) const
    {
      return coarse == other.coarse && level <= other.level && other.path - path < span();
    }

    bool
    operator==(const CellKey &other) const
    {
      return coarse == other.coarse && path == other.path && level == other.level;
    }

    bool
    operator<(const CellKey &other) const
    {
      return std::tie(coarse, path, level) < std::tie(other.coarse, other.path, other.level);
    }
  };

  inline void
  sort_and_merge(std::vector<CellKey> &keys)
  {
    std::sort(keys.begin(), keys.end());
    keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  }
} // namespace leeward
