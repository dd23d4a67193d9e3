#pragma once

#include <algorithm>
#include <cassert>
#include <list>

namespace leeward
{
  /// Keeps the few values that were asked for last, such as the frames of a series.
  template <typename Value>
  class RecentlyUsed
  {
  public:
    explicit RecentlyUsed(const std::size_t capacity)
      : capacity(capacity)
    {
      assert(capacity > 0);
    }

    /// Calls make() if `key` is not kept. The result lasts until `capacity` other keys were asked
    /// for.
    template <typename Make>
    const Value &
    get(const int key, const Make &make)
    {
      const auto found = std::find_if(kept.begin(), kept.end(),
                                      [&](const auto &entry) { return entry.first == key; });
      if (found != kept.end())
        kept.splice(kept.begin(), kept, found);
      else
        {
          if (kept.size() == capacity)
            kept.pop_back();
          kept.emplace_front(key, make());
        }
      return kept.front().second;
    }

  private:
    std::size_t                      capacity;
    std::list<std::pair<int, Value>> kept;
  };
} // namespace leeward
