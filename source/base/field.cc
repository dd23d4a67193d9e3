#include <leeward/base/field.h>

#include <sys/mman.h>

#include <algorithm>
#include <new>

namespace leeward
{
  Field::Field(const std::size_t size)
    : length(size)
  {
    constexpr std::size_t cache_line = 64;
    constexpr std::size_t huge_page  = std::size_t(2) << 20;
    constexpr std::size_t margin     = cache_line / sizeof(double);

    const std::size_t bytes     = (size + 2 * margin) * sizeof(double);
    const std::size_t alignment = bytes >= 2 * huge_page ? huge_page : cache_line;
    const std::size_t allocated = (bytes + alignment - 1) / alignment * alignment;
    storage.reset(static_cast<double *>(std::aligned_alloc(alignment, allocated)));
    if (!storage)
      throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (alignment == huge_page)
      madvise(storage.get(), allocated, MADV_HUGEPAGE);
#endif
    std::fill_n(storage.get(), size + 2 * margin, 0.);
    first = storage.get() + margin;
  }
} // namespace leeward
