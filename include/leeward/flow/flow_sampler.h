#pragma once

#include <leeward/base/recently_used.h>
#include <leeward/flow/projection.h>
#include <leeward/flow/velocity_source.h>

namespace leeward
{
  /// The flow at any instant: sampled, joined at the faces and, on request, projected. The frames
  /// of a series, and the f(x) of a sum of terms f(x) g(t), go through that only once. All its
  /// functions are collective.
  class FlowSampler
  {
  public:
    FlowSampler(const ScalarEquation &equation, const Mesh &mesh);

    /// The weights are positive, unless has_several_factors(). There is no term if nothing flows.
    FlowSum
    sample(const Instant &instant);

    double
    largest_rate_at(const Instant &instant);

    bool
    has_several_factors() const
    {
      return time_factors.size() > 1;
    }

    /// The largest of any field so far.
    double wall_leak         = 0;
    double projection_change = 0;

  private:
    using Pattern = std::shared_ptr<const FlowField>;

    Pattern
    completed(FlowField field);

    /// Null if joining or projecting would change the field, as neither is linear.
    Pattern
    completed_if_linear(FlowField field);

    /// A host may or may not have changed its velocity, and only the values tell.
    Pattern
    completed_if_new(FlowField field);

    void
    separate_terms(const std::vector<Formula::Pointer> &formulas);

    double
    factor_at(std::size_t term, const Instant &instant) const;

    Pattern
    signed_pattern(int sign);

    const ScalarEquation     &equation;
    const Mesh               &mesh;
    std::optional<Projection> projection;

    /// With one g(t), the source gives its f(x). With several, `summands` are theirs.
    std::vector<Formula::Pointer>   time_factors;
    std::vector<Pattern>            summands;
    bool                            is_series = false;
    std::unique_ptr<VelocitySource> source;

    /// Of a flow from a host: the latest, as it was sampled and as it was completed.
    bool                is_from_host = false;
    std::vector<double> latest_sample;
    Pattern             latest_pattern;

    /// By frame, or by the sign of the one g. A step that passes a frame needs three.
    RecentlyUsed<Pattern> patterns{3};
  };
} // namespace leeward
