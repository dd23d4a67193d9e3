#pragma once

#include "run/species.h"

namespace leeward
{
  /// The outflows and the probes of a chosen step over `count` equal stretches of it, from the
  /// polynomials in time. The stretches add up to the step, and pass no value of its time nodes.
  std::vector<StepStatistics>
  divide_step(const StepStatistics &whole, const Lobatto &time_rule, int count);
} // namespace leeward
