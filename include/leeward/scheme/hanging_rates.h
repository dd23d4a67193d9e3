#pragma once

#include <leeward/element/junction.h>
#include <leeward/scheme/step_system.h>

namespace leeward
{
  /// The volumes that leave into the hanging faces in unit time, and that enter from them, by node
  /// of a Junction.
  class HangingRates
  {
  public:
    /// Collective.
    explicit HangingRates(const StepSystem &system);

    const double *
    leaving(const int index, const int time_node) const
    {
      return &outflows[start(index, time_node)];
    }

    const double *
    entering(const int index, const int time_node) const
    {
      return &inflows[start(index, time_node)];
    }

  private:
    std::size_t
    start(const std::size_t index, const int time_node) const
    {
      return (n_time_nodes > 1 ? time_node : 0) * (outflows.size() / n_time_nodes) +
             index * per_face;
    }

    int                 n_time_nodes;
    int                 per_face;
    std::vector<double> outflows;
    std::vector<double> inflows;
  };
} // namespace leeward
