#pragma once

#include "base/index.h"

#include <vector>

namespace leeward
{
  /// One value for each time node of a step, or a single value that stands for all of them.
  template <typename Value>
  class ByTimeNode : private std::vector<Value>
  {
    using Distinct = std::vector<Value>;

  public:
    /// The container's functions work on the distinct values.
    using Distinct::begin, Distinct::end, Distinct::empty, Distinct::push_back, Distinct::resize;

    int
    n_distinct() const
    {
      return static_cast<int>(Distinct::size());
    }

    const Value &
    operator[](const int time_node) const
    {
      return begin()[position_of(time_node)];
    }
    Value &
    operator[](const int time_node)
    {
      return begin()[position_of(time_node)];
    }

  private:
    int
    position_of(const int time_node) const
    {
      assert(n_distinct() == 1 || is_index(time_node, n_distinct()));
      return n_distinct() == 1 ? 0 : time_node;
    }
  };
} // namespace leeward
