#pragma once

#include "model/flow/flow_field.h"
#include "model/well_cells.h"

#include <deque>

namespace leeward
{
  /// The wells and the fluid source on a mesh. Its functions are collective.
  class WellRates
  {
  public:
    WellRates(const ScalarEquation &equation, const Mesh &mesh);
    WellRates(const WellRates &) = delete;

    const std::vector<Well> &wells;

    /// For each well.
    const std::vector<WellCells> placed;

    /// For FlowField::sources: all nodes of each well that has a rate, in the order of `placed`.
    std::vector<NodeSource>
    sample(const Instant &instant);

  private:
    const Mesh &mesh;

    /// If not, as for an immobile species, the packages move no water.
    const bool has_face_rates;

    std::deque<Sampler> samplers;
  };
} // namespace leeward
