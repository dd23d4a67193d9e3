#pragma once

#include <leeward/mesh/mesh.h>

namespace leeward
{
  /// Gives the nodes on the axis of one of Thickness::cells_on_axis the values that its other
  /// nodes imply, within `bounds`. The cell keeps its mass.
  void
  complete_on_axis(const Mesh &mesh, int cell, const Range &bounds, double *values);
} // namespace leeward
