#pragma once

#include <climits>
#include <map>
#include <vector>

namespace leeward
{
  /// A cell has one number for its region. A cell in several regions has a number that stands for
  /// that set, counted down from the largest integer.
  class RegionOverlaps
  {
  public:
    /// The number for these regions, of which the first is the cell's own: the smallest, as it says
    /// the most.
    int
    number_of(const std::vector<int> &regions)
    {
      if (regions.size() == 1)
        return regions[0];
      const auto [known, is_new] =
        numbers.try_emplace(regions, INT_MAX - static_cast<int>(numbers.size()));
      if (is_new)
        sets[known->second] = regions;
      return known->second;
    }

    std::vector<int>
    regions_of(const int number) const
    {
      const auto set = sets.find(number);
      return set != sets.end() ? set->second : std::vector{number};
    }

    /// By their numbers.
    std::map<int, std::vector<int>> sets;

  private:
    std::map<std::vector<int>, int> numbers;
  };
} // namespace leeward
