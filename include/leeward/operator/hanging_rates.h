#pragma once

#include <leeward/element/junction.h>
#include <leeward/operator/step_system.h>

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
    leaving(const int index, const int layer) const
    {
      return &outflows[start(index, layer)];
    }

    const double *
    entering(const int index, const int layer) const
    {
      return &inflows[start(index, layer)];
    }

  private:
    std::size_t
    start(const std::size_t index, const int layer) const
    {
      return (n_layers > 1 ? layer : 0) * (outflows.size() / n_layers) + index * per_face;
    }

    int                 n_layers;
    int                 per_face;
    std::vector<double> outflows;
    std::vector<double> inflows;
  };
} // namespace leeward
