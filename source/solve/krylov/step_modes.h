#pragma once

#include "solve/krylov/coupled_system.h"

#include <vector>

namespace leeward
{
  /// A system whose time nodes share their terms in space falls apart into modes in time, each real
  /// or complex. Any other system is its own single mode.
  struct StepModes
  {
    explicit StepModes(const CoupledSystem &whole);

    std::vector<CoupledSystem> systems;

    /// By rows, from the time nodes to the components of all modes, and back. Both are empty if the
    /// time nodes are not split.
    std::vector<double> forward;
    std::vector<double> backward;

    /// The most components that a mode has.
    int
    widest() const
    {
      return systems[0].n_components();
    }
  };
} // namespace leeward
