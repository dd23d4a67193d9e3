#pragma once

#include "run/state.h"
#include "solve/network/network_rates.h"

namespace leeward
{
  /// Widens each automatic bound that a species of a network has passed, if its rate drives it past
  /// that bound at some node. The bound gives way to the next of these that holds: 0, that of a
  /// species which the rate names, or infinity. The states are by member. Returns whether any bound
  /// has given way. Collective.
  bool
  widen_bounds(const std::deque<Member>          &members,
               const NetworkRates                &rates,
               const std::vector<SpeciesState *> &states);
} // namespace leeward
