#include "base/field.h"
#include "base/huge_pages.h"
#include "base/prefetch.h"

#include <algorithm>
#include <atomic>
#include <new>

namespace leeward
{
  Field::Field(const std::size_t size)
    : length(size)
  {
    constexpr std::size_t margin = cache_line / sizeof(double);

    // Fields that a sweep walks in step must not start alike within a page, or the processor
    // takes loads from one for dependent on stores to another.
    static std::atomic<std::size_t> n_fields = 0;
    const std::size_t               lead =
      margin * (1 + (size > huge_page_bytes / sizeof(double) ? 23 * n_fields++ % 64 : 0));

    const std::size_t bytes     = (lead + size + margin) * sizeof(double);
    const std::size_t alignment = bytes >= 2 * huge_page_bytes ? huge_page_bytes : cache_line;
    const std::size_t allocated = (bytes + alignment - 1) / alignment * alignment;
    storage.reset(static_cast<double *>(std::aligned_alloc(alignment, allocated)));
    if (!storage)
      throw std::bad_alloc();
    prefer_huge_pages(storage.get(), allocated);
    std::fill_n(storage.get(), lead + size + margin, 0.);
    first = storage.get() + lead;
  }
} // namespace leeward
