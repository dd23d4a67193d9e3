#pragma once

#include "limit/storages.h"
#include "run/accounting.h"
#include "run/network_step.h"
#include "run/step_length.h"

#include <leeward/base/timings.h>

#include <deque>

namespace leeward
{
  /// A step as this rank has taken it, and the states at its end.
  struct TakenStep
  {
    PendingStep pending;
    States      states;

    /// If OutputSettings::looks_into_steps(): for each species, the means of the cells at each time
    /// node before the last.
    NodalValues earlier_means;
  };

  /// The flows and the species on one mesh, and the step that moves them. The command line and a
  /// host's Transport both take their steps here. All functions are collective.
  class Stepper
  {
  public:
    Stepper(const ProblemData &problem, const Mesh &mesh);
    Stepper(const Stepper &) = delete;
    Stepper &
    operator=(const Stepper &) = delete;

    /// The equations of the immobile species, without their flow.
    std::deque<ScalarEquation> equations_at_rest;

    /// The species of one porosity share a carrier, and so do the immobile ones. Each
    /// characteristic variable of a system has its own. The first is that of the first mobile
    /// species.
    std::deque<Carrier> carriers;
    std::deque<Species> species;

    States
    initial_states();

    /// With the laws of this stepper, and the bounds that the limiter keeps for these states.
    Storages
    storages(const States &states) const;

    /// Gives the species whose storage names others their masses. Species::state_of() cannot know
    /// those.
    void
    weigh_competitors(States &states, double time);

    /// Samples the flow and the data of a step, and adds those data to the records of the states.
    /// Bad data are thrown.
    void
    look_at_step(States &states, double time, double dt);

    /// Takes the step after `previous`. The ranks do not wait for each other at its end, and
    /// record_steps() completes the result.
    TakenStep
    step(const States      &states,
         const StepRecord  &previous,
         const PlannedStep &planned,
         const Timings     &timings = {});

    /// The speed of the fastest wave of a carrier's species, relative to its flow.
    double
    fastest_wave(const States &states, const Carrier &carrier, double time);

    /// The most cells that a wave crosses in unit time.
    double
    largest_rate_at(const States &states, const Instant &instant);

    /// The largest rate in the latest step, with the waves of the values that it has reached.
    double
    largest_rate_reached(const States &reached) const;

  private:
    using SpeciesSteps = std::vector<std::optional<SpeciesStep>>;

    /// Begins the steps in the order of Reactions, so that each sees the species that it names.
    /// With `solves` it sees their solutions, and otherwise their states.
    SpeciesSteps
    begin_steps(const States  &states,
                double         time,
                double         dt,
                bool           solves,
                const Timings &timings,
                bool           may_be_shortened = false);

    const ProblemData       &problem;
    const Mesh              &mesh;
    std::vector<PointInMesh> probes;
    SpeciesFields            fields;

    /// By species. Linear laws are null.
    std::vector<Laws *> laws;

    std::deque<NetworkStep> networks;
  };
} // namespace leeward
