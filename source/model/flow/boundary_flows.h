#pragma once

#include "model/flow/flow.h"

namespace leeward
{
  /// Volumes in unit time.
  struct BoundaryFlow
  {
    double entering = 0;
    double leaving  = 0;
  };

  /// For each part of the boundary and each well, at the flow's first time node. Collective.
  std::vector<BoundaryFlow>
  boundary_flows(const Flow &flow);
} // namespace leeward
