#pragma once

#include "scheme/batch/batch_tables.h"
#include "scheme/batch/layout.h"

namespace leeward
{
  /// For each batch, where it finds the values on its inflow faces: in other batches, or in inlets.
  struct Links
  {
    Links() = default;

    /// Links each of the `inlets`, and each conforming face between two of the `cells` for which
    /// is_linked(cell, face) holds.
    Links(const Layout                        &layout,
          const Connectivity                  &cells,
          const std::vector<CellFace>         &inlets,
          const std::function<bool(int, int)> &is_linked);

    std::vector<std::uint32_t> first;
    std::vector<Link>          list;
    std::vector<std::uint16_t> node_maps;

    LinkTables
    tables() const
    {
      return {first.data(), list.data(), node_maps.data()};
    }
  };

  /// What must be done again when a batch changes. Batch b has the items from first[b] up to
  /// first[b + 1].
  struct Dependents
  {
    Dependents() = default;

    /// The batches that link to each batch, and the items that `others` pairs with it.
    Dependents(const Links &links, const std::vector<std::pair<int, Dependent>> &others);

    std::vector<std::uint32_t> first;
    std::vector<Dependent>     list;
  };
} // namespace leeward
