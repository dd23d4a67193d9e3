#pragma once

#include <leeward/scheme/mortar.h>
#include <leeward/sweep/traces.h>

namespace leeward
{
  /// Carries the values on the hanging faces to the inlets that they feed, within the bounds. The
  /// inlets hold them as in Traces.
  class HangingTraces
  {
  public:
    /// Collective.
    HangingTraces(const StepSystem &system, const Schedule &schedule);

    /// Takes a new flow on the same schedule. Collective.
    void
    update(const StepSystem &system);

    /// Writes the values of the feed's inlets. All its sides are local.
    void
    cross(const Schedule::Feed &feed,
          const FieldPointers  &fields,
          const Range          &bounds,
          double               *values);

    /// Writes those of all lagged feeds into the values of the lagged inlets. Collective.
    void
    collect_lagged(const FieldPointers &fields, const Range &bounds, std::vector<double> &lagged);

  private:
    void
    read_local_sides(int index, const FieldPointers &fields);
    void
    feed_inlets(const Schedule::Feed &feed, const Range &bounds, double *values);

    const Schedule         &schedule;
    const int               n_time_nodes;
    const Mortar            mortar;
    ByTimeNode<MortarRates> rates;
    double                  imbalance = 0;

    std::vector<NodalTable> on_sides;
  };
} // namespace leeward
