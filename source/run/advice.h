#pragma once

#include "mesh/mesh.h"

#include <leeward/run/simulation.h>

// Warnings about a case that is valid, but probably not what its author meant.
namespace leeward
{
  /// Collective.
  void
  advise_at_start(const Simulation &simulation, Log &log);

  void
  advise_after_steps(const Simulation &simulation, Log &log);

  /// The parts of the two functions above that concern the inflow. The first is collective.
  void
  advise_on_inflow_at_start(const Simulation &simulation, Log &log);
  void
  advise_on_inflow_after_steps(const Simulation &simulation, Log &log);

  /// advise_on_step() and advise_on_flow() serve a host's steps too.
  void
  advise_on_step(const PendingStep &step, Log &log);
  void
  advise_on_flow(const ProblemData               &problem,
                 const Flow                      &flow,
                 const std::vector<SpeciesState> &states,
                 const RunState                  &run,
                 Log                             &log);
} // namespace leeward
