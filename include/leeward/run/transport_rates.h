#pragma once

#include <leeward/laws/laws.h>
#include <leeward/scheme/diffusion.h>

namespace leeward
{
  /// Estimates of how fast the flow and the diffusion change a species. The iteration of a network
  /// is tuned to them. Diffusion across thin cells and thin domains does not count: it only evens
  /// out the values across them, and can be a million times as fast as all that shapes the
  /// solution.
  struct TransportRates
  {
    /// `diffusion` may be null, and `slopes` are the typical ones of the laws. Collective.
    TransportRates(const Flow &flow, const Diffusion *diffusion, const LawValues &slopes);

    /// For each cell, the rate of its finest pattern.
    std::vector<double> fastest;

    /// The rate of the smoothest pattern in the domain.
    double slowest = 0;
  };
} // namespace leeward
