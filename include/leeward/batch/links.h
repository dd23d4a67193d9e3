#pragma once

#include <leeward/batch/batch_tables.h>
#include <leeward/batch/layout.h>

namespace leeward
{
  /// The links of all batches, as in BatchTables.
  struct Links
  {
    Links() = default;

    /// Links each of the `inlets`, and each conforming face within this rank for which
    /// is_linked(cell, face) holds.
    Links(const Layout                        &layout,
          const std::vector<CellFace>         &inlets,
          const std::function<bool(int, int)> &is_linked);

    std::vector<std::uint32_t> first;
    std::vector<Link>          list;
  };

  /// For each batch, what must be redone when it changes, as in BatchTables.
  struct Dependents
  {
    Dependents() = default;

    /// The batches that link to it, and what `others` pairs with it.
    Dependents(const Links &links, const std::vector<std::pair<int, int>> &others);

    std::vector<std::uint32_t> first;
    std::vector<std::uint32_t> list;
  };
} // namespace leeward
