#pragma once

#include "scheme/mortar.h"

// The upwind fluxes of the matrix-free operator where cells of two levels meet. Both functions are
// collective. They take the nodal values of one time node in cell order, and add what leaves each
// node to its load.
namespace leeward
{
  void
  add_hanging_fluxes(const Mortar              &mortar,
                     const Flow                &flow,
                     int                        time_node,
                     const MortarRates         &rates,
                     const std::vector<double> &values,
                     std::vector<double>       &loads);

  /// Through all faces of a 1D mesh, but for the inflow, which belongs to the right-hand side.
  void
  add_fluxes_along_line(const Mesh                &mesh,
                        const Flow                &flow,
                        int                        time_node,
                        const std::vector<double> &values,
                        std::vector<double>       &loads);
} // namespace leeward
