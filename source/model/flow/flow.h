#pragma once

#include "base/by_time_node.h"
#include "base/index.h"
#include "model/flow/cell_flow.h"
#include "model/flow/flow_sampler.h"

#include <set>

namespace leeward
{
  /// The flow at the space-time nodes of a step. A flow that does not change is stored once for all
  /// time nodes, and a uniform flow stores no fluxes.
  class Flow
  {
  public:
    /// Samples at t = 0. Collective.
    Flow(const ScalarEquation &equation, const Mesh &mesh);

    const ScalarEquation &equation;
    const Mesh           &mesh;
    WellRates             wells;

    /// The parts of the boundary, and the wells.
    const int n_parts;

    /// Samples again, with one instant for each time node, if the flow depends on t. Returns
    /// whether cell_flows() may have changed. Collective.
    bool
    move_to(const std::vector<Instant> &instants)
    {
      return changes && sample_at(instants);
    }

    /// Must precede move_to() if the pores change. It samples them for a step. Collective.
    void
    move_pores(const Lobatto              &time_rule,
               const std::vector<Instant> &instants,
               double                      time,
               double                      dt);

    bool
    depends_on_time() const
    {
      return changes;
    }

    /// The velocity, if it is constant, the cells are Cartesian and of one porosity, and no wall is
    /// in its way.
    const std::optional<Point> &
    uniform_velocity() const
    {
      return uniform;
    }

    /// The masses that weigh the equations of a time node, and those of the state before the step.
    const PoreSpace &
    pores(const int time_node) const
    {
      return *pore_spaces[time_node];
    }

    const PoreSpace &
    old_pores() const
    {
      return *pores_before;
    }

    bool
    pores_change() const
    {
      return mesh.pore_history != nullptr;
    }

    /// The time derivative of a node's mass, as the scheme has it.
    double
    growth(const int time_node, const int cell, const int node) const
    {
      return growths.empty() ? 0 :
                               growths[time_node][std::size_t(cell) * mesh.element.n_nodes + node];
    }

    /// The one field of a uniform flow has no fluxes.
    const FlowSum &
    terms(const int time_node) const
    {
      return sums[time_node];
    }

    /// The water of the wells. Two terms are frames of a series, which have the same sources. Under
    /// pores that change, the well "storage" has only what the pores do not account for.
    const std::vector<NodeSource> &
    sources(const int time_node) const
    {
      static const std::vector<NodeSource> none;
      return !beside_pores.empty()    ? beside_pores[time_node] :
             terms(time_node).empty() ? none :
                                        terms(time_node)[0].field->sources;
    }

    /// Whether a source takes the tracer away with its fluid.
    bool
    is_pump(const NodeSource &source) const
    {
      if (source.rate >= 0)
        return false;
      const WaterKind water = equation.wells[source.part - equation.wells[0].part].water;
      return water == WaterKind::stored ? !has_inert_storage : water == WaterKind::plain;
    }

    /// The water of storage copies the value of its cell. Backward, the adjoint of that moves no
    /// tracer at all. The same on all ranks.
    bool has_inert_storage = false;

    /// Whether fluid appears or vanishes in a cell at t = 0.
    bool
    has_source_in(const int cell) const
    {
      return !has_source.empty() && has_source[cell];
    }

    /// See FlowField.
    double
    contravariant(const int time_node, const int cell, const int axis, const int node) const
    {
      assert(is_index(cell, mesh.n_cells()) && is_index(axis, mesh.element.dim) &&
             is_index(node, mesh.element.n_nodes));
      return uniform ?
               uniform_flux(cell, axis) :
               sum_at(time_node, &FlowField::contravariant,
                      (std::size_t(cell) * mesh.element.dim + axis) * mesh.element.n_nodes + node);
    }

    double
    outward(const int time_node, const int cell, const int face, const int k) const
    {
      assert(is_index(cell, mesh.n_cells()) && is_index(k, mesh.element.n_face_nodes));
      return uniform ? (face % 2 == 0 ? -1 : 1) * uniform_flux(cell, face / 2) :
                       sum_at(time_node, &FlowField::outward,
                              mesh.side(cell, face) * mesh.element.n_face_nodes + k);
    }

    /// The volume that leaves through a face in unit time, summed over the time nodes.
    double
    net_outflow(int cell, int face) const;

    /// The range of the outward fluxes on a face, over all time nodes. For a series it holds from
    /// frame to frame.
    Range
    fluxes_through(int cell, int face) const;

    /// The upwind graph, by fluxes_through(). No sweep solves polyhedra, and their sets are empty.
    std::vector<CellFlow>
    cell_flows() const;

    /// The most cells that the flow crosses in unit time, max |c_a| / (phi h_a) on a box, over all
    /// ranks and time nodes. Collective.
    double
    largest_rate() const;

    /// At least largest_rate(), and found at once.
    double
    rate_bound() const
    {
      return bound_of(&FlowField::largest_rate);
    }

    /// The largest rate at any instant. Collective.
    double
    largest_rate_at(const Instant &instant);

    /// As in FlowField, over all time nodes. The crossing rate is divided by the porosity.
    double
    crossing_rate() const
    {
      return bound_of(&FlowField::crossing_rate) / mesh.pores.mean_porosity;
    }
    bool
    has_divergence() const;
    double
    imbalance() const;

    double
    wall_leak() const
    {
      return sampler ? sampler->wall_leak : 0;
    }

    double
    outflow_factor() const
    {
      return sampler ? sampler->outflow_factor : 0;
    }

    double
    projection_change() const
    {
      return sampler ? sampler->projection_change : 0;
    }

  private:
    double
    sum_at(const int           time_node,
           std::vector<double> FlowField::*fluxes,
           const std::size_t               index) const
    {
      double sum = 0;
      for (const FlowTerm &term : terms(time_node))
        sum += term.weight * (*term.field.*fluxes)[index];
      return sum;
    }

    double
    uniform_flux(const int cell, const int axis) const
    {
      return (*uniform)[axis] * mesh.volume(cell) / mesh.geometry.width(cell, axis);
    }

    /// Returns whether `fields` have changed.
    bool
    sample_at(const std::vector<Instant> &instants);

    /// The most, over the time nodes, that the terms can add up to.
    double
    bound_of(double FlowField::*figure) const;
    CellFlow
    flow_through(int cell) const;

    /// What the pores give to the flow in a time node, if their porosity changes.
    std::vector<NodeSource>
    released_in(int time_node) const;

    void
    find_sources_beside_pores();

    const bool                 changes;
    std::optional<Point>       uniform;
    std::optional<FlowSampler> sampler;
    ByTimeNode<FlowSum>        sums;
    std::vector<bool>          has_source;

    std::shared_ptr<const PoreSpace>             pores_before;
    ByTimeNode<std::shared_ptr<const PoreSpace>> pore_spaces;

    /// By time node, and empty unless the pores change. A growth below the mass times
    /// `rounded_growth` is round-off.
    std::vector<std::vector<double>>     growths;
    std::vector<std::vector<NodeSource>> beside_pores;
    double                               rounded_growth = 0;

    /// The fields that occur at any time node.
    std::set<std::shared_ptr<const FlowField>> fields;
  };
} // namespace leeward
