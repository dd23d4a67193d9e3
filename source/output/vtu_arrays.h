#pragma once

// The arrays of a .vtu file, and their bytes in its appended data.

#include "output/file.h"

#include <functional>
#include <vector>

namespace leeward
{
  /// A DataArray whose values are produced cell by cell, so that none is ever whole in memory.
  struct VtuArray
  {
    std::string                                 section;
    std::string                                 attributes;
    std::size_t                                 bytes_per_cell;
    std::function<void(int cell, void *values)> fill;

    /// Raw and compressed arrays start with a header of their length, with 64 bits.
    void
    write_raw(int n_cells, File &file) const;

    std::string
    compressed(int n_cells) const;
  };
} // namespace leeward
