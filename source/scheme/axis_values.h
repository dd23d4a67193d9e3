#pragma once

#include "mesh/mesh.h"
#include "model/laws.h"

namespace leeward
{
  /// Gives the nodes on the axis of one of Thickness::cells_on_axis the values that its other
  /// nodes imply, within `bounds`. The cell keeps its mass. `laws` may be null.
  void
  complete_on_axis(
    const Mesh &mesh, const Laws *laws, int cell, const Range &bounds, double *values);
} // namespace leeward
