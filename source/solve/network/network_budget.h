#pragma once

#include "solve/network/network_rates.h"

namespace leeward
{
  /// Closes the mass budgets of all species of a network at once, where Newton's method has left
  /// them open by its tolerance (doc/method.md, "The limiter of a network"). Each species takes a
  /// multiple of its own magnitude and that of its `last_changes`, so zeros stay zero. The gains
  /// follow by their slopes, since a fast reaction turns a small error into a large rate. Returns
  /// by species what the budget lacked. Collective.
  std::vector<double>
  close_budgets(std::deque<Member> &members, NetworkRates &rates, SpeciesVectors last_changes);

  /// On this rank, the mean over the step of a vector's sum over the nodes.
  double
  mean_over_step(const StepSystem &system, const std::vector<double> &vector);
} // namespace leeward
