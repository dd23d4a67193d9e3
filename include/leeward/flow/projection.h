#pragma once

#include <leeward/element/cell_projection.h>
#include <leeward/flow/flow_field.h>
#include <leeward/flow/multigrid.h>
#include <leeward/mesh/connected_parts.h>

namespace leeward
{
  /// Removes the divergence of a flow at every node, by a small change. It balances each connected
  /// part of the mesh, then each cell, and then the nodes within a cell. All its functions are
  /// collective.
  class Projection
  {
  public:
    /// Messages start with `origin`.
    Projection(const Mesh &mesh, std::string origin);

    /// The field must be joined at its faces. What enters the domain stays as it is. A part with
    /// inflow but no outflow is bad input. Returns the relative change of the fluxes, in the L2
    /// norm of the unit cells.
    double
    apply(FlowField &field) const;

    /// Whether flow enters some part of the mesh, and next to none leaves it.
    bool
    lacks_outflow(const FlowField &field) const;

    /// Gives such parts the outflow of another field.
    void
    copy_missing_outflow(const FlowField &pattern, FlowField &field) const;

  private:
    /// For each part, what enters and then what leaves.
    std::vector<double>
    flows_of_parts(const FlowField &field) const;
    void
    measure_faces();

    /// The graph Laplacian of the faces, with one unknown for each cell.
    Network
    network_of_cells() const;
    void
    balance_parts(FlowField &field) const;

    /// What each cell must give off to be balanced, or nothing if that is round-off everywhere.
    std::optional<std::vector<double>>
    missing_outflows(const FlowField &field) const;

    void
    add_potential_flow(const std::vector<double> &potentials, FlowField &field) const;

    /// Makes the two sides of each face exactly opposite again.
    void
    rejoin(FlowField &field) const;

    /// Returns that change.
    double
    balance_nodes(FlowField &field) const;

    const Mesh          &mesh;
    const std::string    origin;
    const ConnectedParts parts;
    const CellProjection in_cell;

    /// By cell and face: the flow for a unit difference of the potential. And by cell, face and
    /// node: the node's area over the mean of its face.
    std::vector<double> conductances;
    std::vector<double> area_shares;

    std::optional<Multigrid> laplacian;
  };
} // namespace leeward
