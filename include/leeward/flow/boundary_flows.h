#pragma once

#include <leeward/flow/flow.h>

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

  /// The inflow of a velocity whose arrays the file has both on points and on cells.
  struct TwinInflows
  {
    double from_points = 0;
    double from_cells  = 0;
  };

  /// Over the faces through which the velocity on points enters at a time. Both are zero if the
  /// velocity uses no such array. Collective.
  TwinInflows
  twin_inflows(const ScalarEquation &equation, const Mesh &mesh, double time);
} // namespace leeward
