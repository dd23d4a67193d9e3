#pragma once

// Adds the tallies of all ranks and all equations to the records of a run.

#include <leeward/run/species.h>

#include <deque>

namespace leeward
{
  /// One step before the ranks have met.
  struct PendingStep
  {
    StepRecord             record;
    std::vector<StepTally> tallies;

    SolveReport
    solves() const;
  };

  /// Enters the steps in `run` and in the species' own records, and completes theirs. Collective.
  std::vector<StepRecord>
  book_steps(const Problem           &problem,
             const Communicator      &communicator,
             std::vector<PendingStep> steps,
             std::deque<Species>     &variables,
             RunState                &run);

  /// The masses of each component.
  std::vector<ComponentRecord>
  component_masses(const Problem &problem, const std::deque<Species> &variables);
} // namespace leeward
