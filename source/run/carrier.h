#pragma once

#include "solve/sweep/kernels.h"
#include "solve/sweep/schedule.h"

namespace leeward
{
  /// A flow together with the plan of its sweeps: what the species in that flow share.
  class Carrier
  {
  public:
    /// At t = 0. Collective.
    Carrier(const ProblemData &problem, const ScalarEquation &equation, const Mesh &mesh);

    const Kernels kernels;
    const Lobatto time_rule;
    Flow          flow;

    /// Samples the flow for the step from `time` to `time + dt`, unless it has done so already, and
    /// plans anew if the upwind graph needs that. Collective.
    void
    move_to(double time, double dt);

    /// A new plan is a new object, so that a species can move its fields over from the old one.
    const std::shared_ptr<const Schedule> &
    schedule() const
    {
      return plan;
    }

  private:
    const bool                               is_pipelined;
    const Halo                               halo;
    std::shared_ptr<const Schedule>          plan;
    std::optional<std::pair<double, double>> sampled_step;
  };
} // namespace leeward
