#pragma once

// What keeps Newton's method right where the reactions of a network feed themselves.

#include "solve/network/network_rates.h"

namespace leeward
{
  /// Evaluates the rates, and adds to Kinetics::is_clipped the species that would run away below
  /// zero, such as those whose own slope is positive anywhere. Collective.
  void
  find_runaways(const std::deque<Member> &members, NetworkRates &rates);

  /// Adds the unknowns at which the reactions are unstable at this share of the time rate.
  void
  find_instabilities(const std::deque<Member> &members,
                     const NetworkRates       &rates,
                     double                    share,
                     std::vector<std::size_t> &unknowns);

  /// Whether a species has moved from its anchor at any of these unknowns. Collective.
  bool
  has_moved_at(const std::deque<Member>       &members,
               const NetworkRates             &rates,
               const std::vector<std::size_t> &unknowns);

  /// Where a species grows faster than the step, Newton's method would head for the root at which
  /// it is dead or negative. This takes as much off its own slope as its residual asks for, which
  /// is nothing at a root. Returns whether a species that grew before the step does so too fast
  /// for the step to follow.
  bool
  hold_back_growth(const std::deque<Member> &members,
                   NetworkRates             &rates,
                   const SpeciesVectors     &residuals);

} // namespace leeward
