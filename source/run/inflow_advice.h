#pragma once

#include "mesh/mesh.h"

#include <leeward/run/simulation.h>

// Warnings about what enters the domain: values that are not used or not given, and flow that is
// lost.
namespace leeward
{
  /// Collective.
  void
  advise_on_inflow_at_start(const Simulation &simulation, Log &log);

  void
  advise_on_inflow_after_steps(const Simulation &simulation, Log &log);
} // namespace leeward
