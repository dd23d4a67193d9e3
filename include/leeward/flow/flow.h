#pragma once

#include <leeward/flow/cell_flow.h>
#include <leeward/flow/flow_sampler.h>

namespace leeward
{
  /// The flow at the space-time nodes of a step. One that does not change has a single layer that
  /// stands for all, and a uniform one stores nothing.
  class Flow
  {
  public:
    /// Samples at t = 0. Collective.
    Flow(const ScalarEquation &equation, const Mesh &mesh);

    const ScalarEquation &equation;
    const Mesh           &mesh;

    /// Samples again, with one instant for each layer, if the flow depends on t. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    bool
    depends_on_time() const
    {
      return equation.flow_depends_on_time();
    }

    /// The velocity, if it is constant, the cells are Cartesian and of one porosity, and no wall is
    /// in its way.
    const std::optional<Point> &
    uniform_velocity() const
    {
      return uniform;
    }

    /// See FlowField.
    double
    contravariant(const int layer, const int cell, const int axis, const int node) const
    {
      return uniform ? uniform_flux(cell, axis) :
                       field(layer).contravariant[(std::size_t(cell) * mesh.element.dim + axis) *
                                                    mesh.element.n_nodes +
                                                  node];
    }

    double
    outward(const int layer, const int cell, const int face, const int k) const
    {
      return uniform ? (face % 2 == 0 ? -1 : 1) * uniform_flux(cell, face / 2) :
                       field(layer).outward[(std::size_t(cell) * mesh.element.n_faces() + face) *
                                              mesh.element.n_face_nodes +
                                            k];
    }

    /// The volume that leaves through a face in unit time, summed over the layers.
    double
    net_outflow(int cell, int face) const;

    /// The upwind graph, over all layers.
    std::vector<CellFlow>
    cell_flows() const;

    /// The most cells that the flow crosses in unit time, max |c_a| / (phi h_a) on a box, over all
    /// ranks and layers. Collective.
    double
    largest_rate() const;

    /// The same at any instant. Collective.
    double
    largest_rate_at(const Instant &instant);

    /// As in FlowField, over all layers. The crossing rate is that in the pores.
    double
    crossing_rate() const;
    bool
    has_divergence() const;
    double
    imbalance() const;

    double
    wall_leak() const
    {
      return sampler ? sampler->wall_leak() : 0;
    }

    double
    projection_change() const
    {
      return sampler ? sampler->projection_change : 0;
    }

  private:
    const FlowField &
    field(const int layer) const
    {
      return layers[layers.size() == 1 ? 0 : layer];
    }

    double
    uniform_flux(const int cell, const int axis) const
    {
      return (*uniform)[axis] * mesh.volume(cell) / mesh.geometry.width(cell, axis);
    }

    double
    largest_of_layers(double FlowField::*figure) const;
    CellFlow
    flow_through(int cell) const;

    std::optional<Point>       uniform;
    std::optional<FlowSampler> sampler;
    std::vector<FlowField>     layers;
  };
} // namespace leeward
