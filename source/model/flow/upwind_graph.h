#pragma once

#include "mesh/boundary_faces.h"
#include "model/flow/cell_flow.h"
#include "model/flow/flow.h"

namespace leeward
{
  /// The faces through which a flow enters and leaves the cells. The graph may have more faces than
  /// the flow of a step needs, so that one graph serves many steps.
  struct UpwindGraph
  {
    /// `given` is flow.cell_flows().
    UpwindGraph(const Flow &flow, std::vector<CellFlow> given)
      : cells(std::move(given))
      , inflow(flow.mesh,
               [&](const int cell, const int face, int) {
                 return flow.mesh.is_polyhedral() ? flow.fluxes_through(cell, face).lower < 0 :
                                                    contains(cells[cell].enters, face);
               })
      , outflow(flow.mesh, [&](const int cell, const int face, int) {
        return flow.mesh.is_polyhedral() ? flow.fluxes_through(cell, face).upper > 0 :
                                           contains(cells[cell].leaves, face);
      })
    {
    }

    std::vector<CellFlow> cells;

    /// Where the flow enters the domain, and where it leaves.
    BoundaryFaces inflow;
    BoundaryFaces outflow;
  };
} // namespace leeward
