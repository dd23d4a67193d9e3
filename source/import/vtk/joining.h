#pragma once

#include "import/vtk/dataset.h"

namespace leeward
{
  /// Decides which cells are neighbours. `mesh` holds the cells of `data`, with its points as
  /// nodes. Afterwards neighbours share their nodes, the two sides of a wall do not, and each face
  /// of a patch is an element in that patch's group.
  void
  join_cells(const Dataset     &data,
             RepeatedPoints     repeated_points,
             const std::string &origin,
             Log               &log,
             ElementMesh       &mesh);
} // namespace leeward
