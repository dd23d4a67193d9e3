#pragma once

#include "model/flow/flow.h"

namespace leeward
{
  /// A steady state is unique if every streamline, followed upstream, leaves the domain or meets a
  /// cell that is drained in another way, as by a reaction. The discrete system cannot tell:
  /// numerical diffusion makes it regular even when not. So this follows some hundred streamlines
  /// through the upwind graph, and returns the reason against a steady state, if it finds one.
  /// Collective.
  std::optional<std::string>
  reason_against_steady_state(const Flow &flow, const std::function<bool(int cell)> &is_drained);
} // namespace leeward
