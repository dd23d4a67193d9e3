#pragma once

#include "leeward/base/recently_used.h"
#include "leeward/flow/projection.h"
#include "leeward/flow/velocity_source.h"

namespace leeward
{
  /// The flow at any instant: sampled, joined at the faces and, on request, projected. A flow of
  /// the form f(x) g(t), and a frame of a series, go through that only once. All its functions are
  /// collective.
  class FlowSampler
  {
  public:
    FlowSampler(const ScalarEquation &equation, const Mesh &mesh);

    void
    sample(const Instant &instant, FlowField &field);

    /// Enough to choose a step: it may lack the projection.
    void
    sample_roughly(const Instant &instant, FlowField &field);

    double
    wall_leak() const
    {
      return source->wall_leak;
    }

    /// The largest of any field so far.
    double projection_change = 0;

  private:
    FlowField
    completed(FlowField field);

    void
    scale_pattern(const Instant &instant, FlowField &field);

    void
    blend_frames(double time, FlowField &field);

    const ScalarEquation     &equation;
    const Mesh               &mesh;
    std::optional<Projection> projection;

    /// If this is g(t), the source gives f(x).
    Formula::Pointer                time_factor;
    bool                            is_series = false;
    std::unique_ptr<VelocitySource> source;

    /// By frame, or by the sign of g: joining and projecting are not linear where the flow turns
    /// round.
    RecentlyUsed<FlowField> patterns{2};
  };
} // namespace leeward
