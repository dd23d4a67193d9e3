#pragma once

#include "scheme/step_norms.h"

// What the norms of a step say of its error in time (doc/method.md, "Chosen steps").
namespace leeward
{
  /// In L2.
  double
  error_of_step(const StepNorms &norms, int time_degree);

  /// The length of the step over the length that would meet the tolerance. `noise` is a jump that
  /// the solver's tolerance or round-off can explain, and `outlook` is the change that a longer,
  /// refused step has shown.
  double
  excess_length(const StepNorms &norms,
                double           noise,
                double           outlook,
                bool             diffuses,
                int              time_degree,
                double           tolerance);
} // namespace leeward
