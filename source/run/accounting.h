#pragma once

// Adds the statistics of all ranks and all equations to the records of a run.

#include "run/species.h"

namespace leeward
{
  /// One step whose statistics are not yet reduced over the ranks.
  struct PendingStep
  {
    StepRecord                  record;
    std::vector<StepStatistics> by_species;
    bool                        is_chosen = false;

    SolveReport
    solves() const;
  };

  /// Reduces the statistics of the steps over the ranks, adds them to `run` and to each species'
  /// record, and returns the complete records of the steps. Collective.
  std::vector<StepRecord>
  record_steps(const ProblemData       &problem,
               const Communicator      &communicator,
               std::vector<PendingStep> steps,
               States                  &species,
               RunState                &run);

  /// See Summary.
  std::optional<double>
  relative_time_error(const ProblemData &problem, const States &species);

  /// The masses of each component.
  std::vector<ComponentRecord>
  component_masses(const ProblemData &problem, const States &species);

  /// For states that have kept their values while their cells got other volumes of water: puts the
  /// difference in mass on the books, as what storage has brought, or else as initial mass.
  /// Collective.
  void
  book_change_of_water(const ProblemData &problem, States &species);
} // namespace leeward
