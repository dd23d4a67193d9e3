#pragma once

#include <cstddef>
#include <vector>

namespace leeward
{
  constexpr std::size_t huge_page_bytes = std::size_t(2) << 20;

  /// Asks for huge pages wherever they fit into memory that is yet to be touched. The faults of
  /// small pages would take a tenth of the set-up.
  void
  prefer_huge_pages(void *memory, std::size_t bytes);

  inline std::vector<double>
  zeros_on_huge_pages(const std::size_t size)
  {
    std::vector<double> values;
    values.reserve(size);
    prefer_huge_pages(values.data(), size * sizeof(double));
    values.resize(size);
    return values;
  }
} // namespace leeward
