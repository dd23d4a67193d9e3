#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

namespace leeward
{
  /// Counts the tags of a file from 0, in the order in which they come. Tags may be any numbers,
  /// but nearly always are 1 to N, and an array is much faster for those.
  class TagIndex
  {
  public:
    std::optional<std::uint32_t>
    find(const long tag) const
    {
      if (tag >= 0 && tag < static_cast<long>(dense.size()) && dense[tag] != none)
        return dense[tag];
      const auto entry = scattered.find(tag);
      return entry == scattered.end() ? std::nullopt : std::optional(entry->second);
    }

    /// The tag must be new.
    void
    add(const long tag)
    {
      // The array stays in proportion to the count, whatever tags a file claims.
      if (tag >= 0 && tag <= 4 * static_cast<long>(count))
        {
          if (tag >= static_cast<long>(dense.size()))
            dense.resize(tag + 1, none);
          dense[tag] = count++;
        }
      else
        scattered.emplace(tag, count++);
    }

  private:
    static constexpr std::uint32_t none = UINT32_MAX;

    std::uint32_t                           count = 0;
    std::vector<std::uint32_t>              dense;
    std::unordered_map<long, std::uint32_t> scattered;
  };
} // namespace leeward
