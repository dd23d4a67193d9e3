#pragma once

#include "case/problem_data.h"
#include "model/flow/flow_field.h"

namespace leeward
{
  /// Where a flow comes from.
  class VelocitySource
  {
  public:
    /// The equation's velocity, stream function or face rates.
    static std::unique_ptr<VelocitySource>
    create(const ScalarEquation &equation, const Mesh &mesh);

    virtual ~VelocitySource() = default;

    /// A field in which each cell has its own fluxes, and with the round-off that is this source's
    /// own. Collective.
    virtual FlowField
    sample(const Instant &instant) = 0;

    /// The most that a stream function has had to change to follow the walls, relative to its
    /// range.
    double wall_leak = 0;
  };

  /// What VelocitySource::create() gives for polyhedra, which have no stream function.
  std::unique_ptr<VelocitySource>
  polyhedral_velocity_source(const ScalarEquation &equation, const Mesh &mesh);
} // namespace leeward
