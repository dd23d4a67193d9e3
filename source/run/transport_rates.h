#pragma once

#include "model/laws.h"
#include "scheme/diffusion.h"

namespace leeward
{
  /// Estimates of how fast the flow and the diffusion change a species. The iteration of a network
  /// is tuned to them. Diffusion across thin cells is kept apart: it can be a million times as fast
  /// as the rest, and often only evens out the values.
  struct TransportRates
  {
    /// `diffusion` may be null, and `slopes` are the typical ones of the laws. Collective.
    TransportRates(const Flow &flow, const Diffusion *diffusion, const LawValues &slopes);

    /// For each cell, the rate of its finest pattern.
    std::vector<double> fastest;

    /// For each cell, how many times as fast a pattern across it can be. It is about 1 for a cube.
    std::vector<double> thinness;

    /// The rate of the smoothest pattern in the domain.
    double slowest = 0;
  };
} // namespace leeward
