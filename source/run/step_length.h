#pragma once

#include "case/problem_data.h"

#include <functional>

// How long the steps are.
namespace leeward
{
  /// max |c_a| / h_a over the mesh at an instant. It is collective, and so is all that takes one.
  using RateAt = std::function<double(const Instant &)>;

  /// In steady mode, `length` is infinite.
  struct PlannedStep
  {
    double length;
    double end;

    /// Whether StepControl will judge its error.
    bool is_chosen = false;

    /// Whether StepControl will plan a shorter one if its solve fails.
    bool may_be_shortened = false;
  };

  /// The time nodes of the step from `time` to `time + dt`, where dt is infinite in steady mode.
  std::vector<Instant>
  instants_of_step(const std::vector<double> &nodes, double time, double dt);

  /// The full step that the settings allow at `time`; infinite in steady mode, and if they leave it
  /// to the error. Without Time/Follow CFL, only time 0 matters.
  double
  choose_step(const ProblemData &problem, double time, const RateAt &rate_at);

  /// The largest rate between the ends of a step, as far as the step is long enough to hide a part
  /// of the run from its own time nodes.
  double
  rate_between_nodes(const TimeSettings &settings, double time, double dt, const RateAt &rate_at);

  /// The end of a step of `length`. Equal steps end on exact multiples, so that round-off does not
  /// add up and move them across a jump in the data.
  double
  end_of_step(double time, double length);
} // namespace leeward
