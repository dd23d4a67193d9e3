#pragma once

#include <cstddef>

namespace leeward
{
  constexpr std::size_t cache_line = 64;

  /// So many small cells hide the latency of memory behind their work.
  constexpr int cells_ahead = 2;

  /// Asks for memory ahead of its use, for loops whose order the processor cannot guess.
  inline __attribute__((always_inline)) void
  prefetch_bytes(const void *first, const std::size_t count)
  {
    for (std::size_t offset = 0; offset < count; offset += cache_line)
      __builtin_prefetch(static_cast<const char *>(first) + offset);

    // Without this, GCC finds that a function which only prefetches does nothing, and drops its
    // calls.
    asm volatile("");
  }
} // namespace leeward
