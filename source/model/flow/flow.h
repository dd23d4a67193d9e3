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

    /// The masses that weigh the equations of a time node. All time nodes share the mesh's pore
    /// space.
    const PoreSpace &
    pores(int /*time_node*/) const
    {
      return mesh.pores;
    }

    /// The one field of a uniform flow has no fluxes.
    const FlowSum &
    terms(const int time_node) const
    {
      return sums[time_node];
    }

    /// Two terms are frames of a series, which have the same sources.
    const std::vector<NodeSource> &
    sources(const int time_node) const
    {
      static const std::vector<NodeSource> none;
      return terms(time_node).empty() ? none : terms(time_node)[0].field->sources;
    }

    /// Whether a source takes the tracer away with its fluid.
    bool
    is_pump(const NodeSource &source) const
    {
      return source.rate < 0 &&
             equation.wells[source.part - equation.wells[0].part].water != WaterKind::evaporated;
    }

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
      assert(is_index(cell, mesh.n_cells()) && is_index(face, mesh.element.n_faces()) &&
             is_index(k, mesh.element.n_face_nodes));
      return uniform ? (face % 2 == 0 ? -1 : 1) * uniform_flux(cell, face / 2) :
                       sum_at(time_node, &FlowField::outward,
                              (std::size_t(cell) * mesh.element.n_faces() + face) *
                                  mesh.element.n_face_nodes +
                                k);
    }

    /// The volume that leaves through a face in unit time, summed over the time nodes.
    double
    net_outflow(int cell, int face) const;

    /// The upwind graph, over all time nodes. For a series it holds from frame to frame.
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

    const bool                 changes;
    std::optional<Point>       uniform;
    std::optional<FlowSampler> sampler;
    ByTimeNode<FlowSum>        sums;
    std::vector<bool>          has_source;

    /// The fields that occur at any time node.
    std::set<std::shared_ptr<const FlowField>> fields;
  };
} // namespace leeward
