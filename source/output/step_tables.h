#pragma once

#include "case/problem_data.h"
#include "output/directory.h"

#include <leeward/output/records.h>

namespace leeward
{
  /// The files with rows for each step: history.csv, boundaries.csv and probes.csv. Its functions
  /// are collective.
  class StepTables
  {
  public:
    StepTables(const ProblemData &problem, OutputDirectory &directory);

    /// Keeps the rows of an earlier run up to `last_kept_step`.
    void
    start(long last_kept_step);

    void
    append(const std::vector<StepRecord> &steps);

  private:
    const ProblemData &problem;
    OutputDirectory   &directory;

    /// Each name once, and none that is periodic.
    std::vector<Boundary> boundaries;
  };
} // namespace leeward
