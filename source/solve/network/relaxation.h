#pragma once

#include "solve/network/network_newton.h"

namespace leeward
{
  /// Takes a network from its anchors to the solution of its step, by steps of backward Euler that
  /// grow (doc/method.md, "The steady state of a network"). In steady mode, that follows the way
  /// which a transient run would take. Returns why it has failed, if it has. Collective.
  std::optional<SolveFailure>
  relax_network(NetworkNewton               &newton,
                std::deque<Member>          &members,
                NetworkRates                &rates,
                const NetworkNewton::Aim    &last_aim,
                const std::function<void()> &after_step,
                SolveReport                 &report);
} // namespace leeward
