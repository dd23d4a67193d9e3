#pragma once

#include "base/recently_used.h"
#include "model/flow/projection.h"
#include "model/flow/velocity_source.h"
#include "model/flow/well_rates.h"

namespace leeward
{
  /// The flow at any instant: sampled, joined at the faces and, on request, projected. Its Mode
  /// says how much of that work an instant needs. All its functions are collective.
  class FlowSampler
  {
  public:
    FlowSampler(const ScalarEquation &equation, const Mesh &mesh, WellRates &wells);

    FlowSum
    sample(const Instant &instant);

    /// With the water that the pores release, whose rates are off by up to their masses times
    /// `round_off`.
    FlowSum
    sample(const Instant &instant, const std::vector<NodeSource> &released, double round_off);

    /// Good enough to choose a step: it may lack the joining and the projection.
    FlowSum
    rough_sample(const Instant &instant);

    /// The largest of any field so far.
    double wall_leak         = 0;
    double projection_change = 0;
    double outflow_factor    = 0;

  private:
    enum class Mode
    {
      /// Sampled and completed at each instant.
      general,
      /// f(x) g(t). The field f is completed once for each sign of g.
      product,
      /// Linear in the arrays of a series. Each frame is completed once.
      series,
      /// Sampled at each instant, but completed only if it has changed. That suits a host's
      /// velocity, and wells whose rates are steady for long.
      compared
    };

    /// A completed field.
    using Pattern = std::shared_ptr<const FlowField>;

    /// The velocity and the sources, as they are given.
    FlowField
    given_at(const Instant &instant);

    /// `time` matters only in a series.
    Pattern
    completed(FlowField field, double time = 0);

    /// A flow solver's first frame has its inflow, and rest everywhere else. Such a field takes the
    /// outflow of the next frame, and the projection then fills in the flow between. Returns
    /// whether it did.
    bool
    borrow_outflow(double time, FlowField &field);

    /// Only the values tell whether a host has changed its velocity, or a well its rate.
    Pattern
    completed_if_new(FlowField field, double time);

    FlowSum
    product_at(const Instant &instant);

    const ScalarEquation &equation;
    const Mesh           &mesh;
    WellRates            &wells;
    /// Null unless the flow changes with the frames of a file.
    const Series             *series = nullptr;
    std::optional<Projection> projection;

    Mode mode = Mode::general;

    /// For a product, this gives f(x) alone.
    std::unique_ptr<VelocitySource> source;

    /// For a product, g(t).
    Formula::Pointer time_factor;

    /// The latest flow, as it was sampled and as it was completed.
    std::vector<double>     latest_sample;
    std::vector<NodeSource> latest_sources;
    Pattern                 latest_pattern;

    /// By frame, or by the sign of g. A step that passes a frame needs three.
    RecentlyUsed<Pattern> patterns{3};
  };
} // namespace leeward
