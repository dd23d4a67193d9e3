#pragma once

#include "mesh/boundary_faces.h"
#include "model/flow/cell_flow.h"

namespace leeward
{
  /// The faces through which a flow enters and leaves the cells. The graph may have more faces than
  /// the flow of a step needs, so that one graph serves many steps.
  struct UpwindGraph
  {
    UpwindGraph(const Topology &topology, std::vector<CellFlow> given)
      : cells(std::move(given))
      , inflow(topology,
               [this](const int cell, const int face, int) {
                 return contains(cells[cell].enters, face);
               })
      , outflow(topology, [this](const int cell, const int face, int) {
        return contains(cells[cell].leaves, face);
      })
    {
    }

    std::vector<CellFlow> cells;

    /// Where the flow enters the domain, and where it leaves.
    BoundaryFaces inflow;
    BoundaryFaces outflow;
  };
} // namespace leeward
