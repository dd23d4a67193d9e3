#pragma once

#include "run/species.h"
#include "solve/mixing_solver.h"

namespace leeward
{
  /// One attempt at a step of one species: it samples the data, solves, and returns the next state.
  /// A species has one attempt at a time. All functions that are not const are collective.
  class SpeciesStep
  {
  public:
    /// Samples the data of the step from `time` to `time + dt`, where dt is infinite in steady
    /// mode. The carrier must have moved there. Bad data are thrown.
    SpeciesStep(Species &species, SpeciesState start, double time, double dt);

    Species &species;

    /// The state at the start, whose record also has the data of this step.
    SpeciesState old;

    StepStatistics statistics;

    /// Runs the first passes jointly, for species in one flow that have the same reaction. Each
    /// of these steps must then be solved.
    static void
    share_sweeps(const std::vector<SpeciesStep *> &steps);

    /// Finds the values at all time nodes. A NetworkStep does so for its species.
    void
    solve();

    /// Of the solution or, before solve(), of the old state at all time nodes.
    SpeciesFields::View
    view() const;

    /// Completes the solution and `statistics`.
    SpeciesState
    finish();

    /// After finish(), which has given `next`. Backward Euler needs the state `halfway` through
    /// the step.
    StepNorms
    measure(const SpeciesState &next, const SpeciesState *halfway, bool with_highest_modes) const;

    /// At a time node before the last. The old state stands for the first.
    const Field &
    earlier_field(const int time_node) const
    {
      return time_node == 0 ? old.nodes->values : fields().solution.fields[time_node];
    }

    /// Of those fields, by time node and cell.
    std::vector<double>
    earlier_means() const;

  private:
    friend class NetworkStep;

    StepData
    step_data() const
    {
      return {
        fields().forcing, old.nodes->values,        old.nodes->summaries,
        old.bounds(),     problem.has_local_bounds, std::max(occurring.upper - occurring.lower, 0.),
        is_solved};
    }

    Species::Fields &
    fields() const
    {
      return *species.fields;
    }

    /// Gives the held cells of `old` their values. Its mass stays, so the budget books the change.
    void
    hold_old_state(double time);

    /// Samples the reaction and the forcing.
    void
    sample();
    void
    sample_forcing();

    /// Adds the data that the species has sampled so far to the record of `old`.
    void
    record_data();

    /// Lets nonlinear laws know the bounds, which new data may have widened.
    void
    cover_laws();

    void
    prepare_solver();

    /// Gives the solution the storage of a state that nobody holds any more.
    void
    claim_storage();

    MixedSpecies
    as_mixed();

    SolveReport
    solve_mixed();

    /// Completes `statistics` for a solution that has been found.
    void
                               note_solution(const SolveReport &report);
    const ProblemData         &problem;
    const ScalarEquation      &equation;
    const Mesh                &mesh;
    const double               dt;
    const std::vector<Instant> instants;
    const StepSystem           system;

    /// For the laws and the local bounds.
    Range occurring;

    bool is_solved = false;
  };
} // namespace leeward
