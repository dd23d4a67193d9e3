#pragma once

#include "model/flow/flow.h"
#include "scheme/coefficient.h"

#include <deque>

namespace leeward
{
  /// The symmetric diffusion tensor K at the space-time nodes of a step: the diffusivity, the given
  /// tensor and the dispersion. A given tensor that is not symmetric or is indefinite is bad input.
  class Diffusivity
  {
  public:
    /// A tensor that depends on t has no values until move_to(). Collective.
    Diffusivity(const ScalarEquation &equation, const Flow &flow);

    bool
    depends_on_time() const
    {
      return formulas_change || flow.mesh.follows_water ||
             (!dispersivities.empty() && flow.depends_on_time());
    }

    /// Whether anything but the flow makes K change.
    bool formulas_change;

    const Flow &flow;

    /// Samples, with one instant for each time node. The flow must have moved already. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    /// Whether K is other than zero at some node of a cell, in any time node.
    bool
    acts_in(int cell) const;

    /// Whether diffusion from above misses a face, since the cell's water ends below that face.
    bool
    lies_above_water(int cell, int face) const;

    /// By rows. In an aquifer it is the tensor that gives the cells of the mesh the conductances of
    /// the saturated cells.
    using Tensor = std::array<Point, 3>;

    Tensor
    at(int time_node, int cell, int node) const;

  private:
    void
    check_entries(int time_node, double time) const;
    std::vector<Point>
    darcy_fluxes(int time_node) const;

    void
    add_motion_of_water_table(int time_node, std::vector<Point> &at_nodes) const;

    void
    fit_to_water(int cell, Tensor &tensor) const;

    const int dim;

    Coefficient isotropic_part;

    /// The entries of the tensor and the dispersivities, as ScalarEquation lists them.
    std::deque<Coefficient> entries;
    std::deque<Coefficient> dispersivities;

    /// By cell in an aquifer, as the mean over a step of the flow model.
    std::vector<CellWater> water;

    /// For dispersion, in cell order.
    ByTimeNode<std::shared_ptr<const std::vector<Point>>> fluxes;
    FlowSum                                               flow_of_last_fluxes;
  };
} // namespace leeward
