#pragma once

#include "element/cell_projection.h"
#include "model/flow/flow_field.h"
#include "model/flow/potential_flow.h"

namespace leeward
{
  /// Gives a flow the divergence of its sources at every node, by the least change. It balances
  /// each body, then each cell, and then the nodes within a cell. All its functions are collective.
  class Projection
  {
  public:
    Projection(const Mesh &mesh, const ScalarEquation &equation);

    /// The field must be joined at its faces. What enters the domain stays as it is, unless pumps
    /// take more. A body that cannot be balanced is bad input. Returns the relative change of the
    /// fluxes, in the L2 norm of the unit cells.
    double
    apply(FlowField &field);

    /// The most that an outflow has been multiplied by so far.
    double largest_outflow_factor = 0;

    /// Whether flow enters some body, and next to none leaves it.
    bool
    lacks_outflow(const FlowField &field) const;

    /// Gives the bodies that lack an outflow that of another field.
    void
    copy_missing_outflow(const FlowField &pattern, FlowField &field) const;

  private:
    /// The volumes in unit time of one body. None is negative.
    struct Budget
    {
      double entering;
      double leaving;
      double injected;
      double pumped;

      /// What pores that change give to the flow, and what they take from it.
      double released;
      double absorbed;
    };

    /// Whether pores that change account for a source.
    bool
    is_from_pores(const NodeSource &source) const;

    /// Writes the areas for which the nodes of a face stand, over their weights. `metric` has the
    /// metric terms of a cell that is no polyhedron.
    void
    measure_face(int                        cell,
                 int                        face,
                 const std::vector<double> &metric,
                 double                    *areas_of_nodes) const;

    std::vector<Budget>
    budgets_of(const FlowField &field) const;
    void
    balance_bodies(FlowField &field);

    /// Lets so much leave each body, or enter it, in the pattern of its wells' flow to a constant
    /// head on the open faces.
    void
    exchange_through_open_faces(const std::vector<double> &surpluses, FlowField &field);

    /// What each cell must give off to be balanced, and the most that this is of a cell's
    /// round-off.
    std::pair<std::vector<double>, double>
    missing_outflows(const FlowField &field) const;
    void
    balance_cells(FlowField &field) const;

    /// The flows are totals by cell and face.
    void
    add_flows(const std::vector<double> &flows, FlowField &field) const;
    void
    remove_rotation_since(const std::vector<double> &outward, FlowField &field) const;

    /// Makes the two sides of each face exactly opposite again.
    void
    rejoin(FlowField &field) const;

    /// Returns the relative change, as apply() does. If the `outward` fluxes of the given field are
    /// not empty, their change is first interpolated into the cells.
    double
    balance_nodes(const std::vector<double> &outward, FlowField &field) const;

    const Mesh           &mesh;
    const ScalarEquation &equation;
    const int             part_of_pores = equation.part_of_pores();
    const Bodies          bodies;
    const CellProjection  in_cell;

    /// By cell and face: the area, and whether it lies on the boundary, but not on a wall or the
    /// axis. And by cell, face and node: the node's area over the mean of its face.
    std::vector<double> areas;
    std::vector<bool>   is_open;
    std::vector<double> area_shares;

    /// For each body, how many open faces it has.
    std::vector<double> n_open_faces;

    std::optional<PotentialFlow> within_boundary;

    /// Built when wells first need it.
    std::optional<PotentialFlow> through_boundary;
  };
} // namespace leeward
