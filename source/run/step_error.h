#pragma once

#include "scheme/step_norms.h"

// What the norms of a step say of its error in time (doc/method.md, "Chosen steps").
namespace leeward
{
  /// In L2.
  double
  error_of_step(const StepNorms &norms, int time_degree);

  /// What is known of a species besides the norms of its step.
  struct ErrorScales
  {
    /// A jump that the solver's tolerance or round-off can explain.
    double noise = 0;

    /// The change that a longer, refused step has shown.
    double outlook = 0;

    bool diffuses = false;
  };

  /// The length of the step over the length that would meet the tolerance.
  double
  excess_length(const StepNorms   &norms,
                const ErrorScales &scales,
                int                time_degree,
                double             tolerance);
} // namespace leeward
