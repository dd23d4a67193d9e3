#pragma once

#include "element/cell_projection.h"
#include "model/flow/flow_field.h"

namespace leeward
{
  /// Turns a velocity at the nodes into the fluxes of each cell. A constant one gets no divergence.
  ///
  /// Where the plain metric terms of a hexahedron would give it one, they are projected within the
  /// cell. That changes them at order p + 1. Their curl form has no divergence either, but errs at
  /// order p, and so does the solution wherever the flow runs along the mesh, as in a pipe.
  class VelocityFluxes
  {
  public:
    /// With `is_repeated` it keeps the metric terms.
    VelocityFluxes(const Mesh &mesh, bool is_repeated);

    /// `field.contravariant` comes with the components in space, in place of the fluxes.
    void
    convert(FlowField &field) const;

  private:
    /// For each component of the velocity: its fluxes in the cell, and then its fluxes through the
    /// faces.
    void
    compute_terms(int cell, double *terms) const;

    const Mesh                   &mesh;
    const int                     n_inner;
    const int                     n_outward;
    const std::size_t             per_cell;
    std::optional<CellProjection> projection;
    std::vector<double>           kept_terms;
  };
} // namespace leeward
