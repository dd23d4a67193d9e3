#pragma once

#include <algorithm>
#include <cassert>
#include <vector>

// For a part of a table, such as a rank's share of a mesh.
namespace leeward
{
  /// The chosen rows of a table that has `width` items in each.
  template <typename Item, typename Index>
  std::vector<Item>
  rows_of(const std::vector<Item> &table, const std::size_t width, const std::vector<Index> &chosen)
  {
    std::vector<Item> rows;
    rows.reserve(chosen.size() * width);
    for (const Index row : chosen)
      rows.insert(rows.end(), table.data() + row * width, table.data() + (row + 1) * width);
    return rows;
  }

  /// Where a sorted list has this number.
  template <typename Index>
  Index
  place_in(const std::vector<Index> &sorted, const typename std::vector<Index>::value_type number)
  {
    const auto found = std::lower_bound(sorted.begin(), sorted.end(), number);
    assert(found != sorted.end() && *found == number);
    return static_cast<Index>(found - sorted.begin());
  }

  /// Each number once, in increasing order.
  template <typename Index>
  std::vector<Index>
  distinct(std::vector<Index> numbers)
  {
    std::sort(numbers.begin(), numbers.end());
    return {numbers.begin(), std::unique(numbers.begin(), numbers.end())};
  }

  /// Replaces each number by its place among the distinct() ones, and returns those.
  template <typename Index>
  std::vector<Index>
  renumber(std::vector<Index> &numbers)
  {
    std::vector<Index> kept = distinct(numbers);
    for (Index &number : numbers)
      number = place_in(kept, number);
    return kept;
  }
} // namespace leeward
