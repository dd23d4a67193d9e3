#pragma once

#include <cassert>
#include <cstddef>

namespace leeward
{
  /// For assertions: whether 0 <= index < size, for integers of any type.
  template <typename Index, typename Size>
  constexpr bool
  is_index(const Index index, const Size size)
  {
    return static_cast<std::size_t>(index) < static_cast<std::size_t>(size);
  }
} // namespace leeward
