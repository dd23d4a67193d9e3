#pragma once

#include "scheme/batch/simd.h"

namespace leeward
{
  /// Stretches of memory that a later batch will need. A long solve asks for them bit by bit,
  /// which overlaps memory with arithmetic; asking for all at once would only wait.
  class PrefetchQueue
  {
  public:
    static constexpr int batches_ahead = 2;

    /// The queue ignores what does not fit.
    LEEWARD_INLINE void
    add(const double *first, const long size)
    {
      if (count < capacity)
        stretches[count++] = {first, first + size};
    }

    template <int doubles>
    LEEWARD_INLINE void
    advance()
    {
      if (current.next >= current.end)
        {
          if (taken == count)
            return;
          current = stretches[taken++];
        }
      prefetch<doubles>(current.next);
      current.next += doubles;
    }

  private:
    struct Stretch
    {
      const double *next;
      const double *end;
    };

    static constexpr int capacity = 16;
    Stretch              stretches[capacity];
    Stretch              current = {};
    int                  count   = 0;
    int                  taken   = 0;
  };
} // namespace leeward
