#pragma once

#include "mesh/domain/element_mesh.h"

#include <string_view>

namespace leeward
{
  /// Parses the contents of a Gmsh file of format 1 to 4.1, ASCII or binary. All else is bad input,
  /// reported under `origin`.
  ///
  /// deal.II's reader refuses curved cells and loses names. Gmsh's library runs whatever it does
  /// not recognise as a script, and any FILE.opt beside a mesh.
  ElementMesh
  parse_gmsh(std::string_view bytes, const std::string &origin);
} // namespace leeward
