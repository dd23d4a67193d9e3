#pragma once

#include "mesh/crossings.h"
#include "model/flow/flow.h"

namespace leeward
{
  /// Carries refinement flags along a flow, so that a front finds fine cells wherever a step takes
  /// it. It follows the mean flow of the step that was sampled last. Its functions are collective.
  class FlowPaths
  {
  public:
    FlowPaths(const Flow &flow, const Lobatto &time_rule);

    /// The most cells that the flow would cross in unit time, if all were on this level.
    double
    rate_on(int level) const;

    /// Adds the cells that must be split, so that each local cell keeps its level in `wanted` as
    /// the flow moves it for `duration`. A negative duration goes upstream.
    void
    sweep_levels(const std::vector<int> &wanted,
                 double                  duration,
                 std::vector<CellKey>   &split) const;

  private:
    struct Marker
    {
      Place  place;
      int    level;
      int    moves_left;
      double time_left;

      /// In lengths of the domain.
      double way_left;
    };

    /// Returns whether the marker has passed to another rank.
    bool
    follow(Marker &marker, double direction, std::vector<CellKey> &split) const;
    Point
    velocity_at(const Place &place) const;

    const Mesh     &mesh;
    const Crossings crossings;

    /// On the unit cell: by cell, node and axis.
    std::vector<double> velocities;
  };
} // namespace leeward
