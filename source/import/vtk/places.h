#pragma once

#include "mesh/domain/element_mesh.h"

namespace leeward
{
  /// For each node of an element, and each from `first_extra` on, the lowest such node that lies in
  /// the same place, as far as a file can tell. `extent` is that of the nodes.
  std::vector<std::uint32_t>
  find_places(const ElementMesh &mesh, std::size_t first_extra, const Extent &extent);
} // namespace leeward
