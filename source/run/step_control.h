#pragma once

#include "run/data_times.h"
#include "run/stepper.h"

namespace leeward
{
  /// Decides where each step of a transient run ends, and whether it stands (doc/method.md, "Chosen
  /// steps"). What it decides depends only on the solution and on `record`, and so not on the ranks
  /// or on a resume.
  class StepControl
  {
  public:
    /// `settings` stand in for the problem's own. `run` is the time that the steps will cover.
    /// Collective.
    StepControl(const ProblemData  &problem,
                const TimeSettings &settings,
                const Stepper      &stepper,
                const Range        &run,
                ControlRecord      &record);

    /// The step after `previous`, which takes at most `longest` and ends at `stop` or before.
    /// Throws if the steps have become too short to go on.
    PlannedStep
    plan(const StepRecord &previous, double longest, double stop) const;

    /// Judges a step that was taken from `time`. A step whose solve has failed is not refused if
    /// shorter steps do not help. Collective.
    bool
    refuses(const TakenStep &taken, double time);

    /// Counts the latest step as refused, so that the next takes at most `length`.
    void
    retry_with(double length);

  private:
    /// Returns excess_length() for the worst species, and notes their changes in `changes`.
    double
    excess_of(const TakenStep &taken, double time, std::vector<double> &changes) const;

    const ProblemData &problem;
    const TimeSettings settings;
    const Range        run;
    const DataTimes    data_times;
    ControlRecord     &record;

    /// Of the attempts at the current step.
    int n_refused = 0;
    int n_failed  = 0;

    /// The latest steps that were too short ever to reach the end.
    int n_crawling = 0;
  };
} // namespace leeward
