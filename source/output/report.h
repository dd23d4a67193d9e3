#pragma once

#include "base/stopwatch.h"
#include "case/problem_data.h"
#include "model/flow/flow.h"

#include <leeward/output/records.h>

// What the user reads on the terminal.
namespace leeward
{
  std::uint64_t
  count_dofs(const ProblemData &problem, std::uint64_t cells);

  /// The lines that open a run. `dt` is infinite in steady mode. Collective.
  std::string
  opening_report(const ProblemData &problem, const Flow &flow, double dt);

  /// Bounds, mass, errors and time.
  std::string
  closing_report(const ProblemData &problem, const Summary &summary);

  /// The progress line: five times a second on a terminal, and every ten seconds in a log file.
  class Progress
  {
  public:
    Progress(const ProblemData &problem, const long first_step, Log &log)
      : dofs_per_cell(count_dofs(problem, 1))
      , first_step(first_step)
      , log(log)
    {
    }

    /// `last_step` is where a transient run will end.
    void
    update(const StepRecord &step, std::optional<double> last_step);

  private:
    std::uint64_t dofs_per_cell;
    long          first_step;
    Log          &log;
    Stopwatch     since_start;
    Stopwatch     since_line;
  };
} // namespace leeward
