#pragma once

#include <leeward/base/timings.h>
#include <leeward/run/accounting.h>
#include <leeward/run/network_solver.h>
#include <leeward/run/step_length.h>

namespace leeward
{
  /// The flows and the species on one mesh, and the step that moves them. The command line and a
  /// host's Transport both take their steps here. Its functions are collective, but for the const
  /// ones.
  class Stepper
  {
  public:
    /// Without `values`, it starts from the initial condition.
    Stepper(const Problem &problem, const Mesh &mesh, const NodalValues &values = {});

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

    /// Samples the flow and the data of a step. If they are bad it throws, and nothing has moved.
    void
    prepare(double time, double dt, const Timings &timings = {});

    /// Takes the step after `previous`. The ranks do not wait
    /// for each other at its end, and record_steps() completes the result.
    PendingStep
    step(const StepRecord &previous, const PlannedStep &planned, const Timings &timings = {});

    /// Returns to the state before the latest step. It may be called once after each step.
    void
    take_back_step();

    /// If this rank's solution is no longer finite, the error that says where. `when` ends its
    /// message.
    std::optional<Error>
    find_overflow(const PendingStep &step, const std::function<std::string()> &when) const;

    /// The speed of the fastest wave of a carrier's species, relative to its flow.
    double
    fastest_wave(const Carrier &carrier, double time);

    /// The most cells that a wave crosses in unit time.
    double
    largest_rate_at(const Instant &instant);

    /// The same in the latest step, with the waves of the values that it has reached.
    double
    largest_rate_reached();

    NodalValues
    values() const;

  private:
    /// Those that name no species, and the flows.
    void
    prepare_independent_species(double time, double dt, const Timings &timings);

    /// In the order of Reactions. No state changes yet.
    std::vector<StepStatistics>
    solve_all_species(double time, double dt);

    const Problem            &problem;
    const Mesh               &mesh;
    std::vector<PointInMesh>  probes;
    SpeciesFields             fields;
    std::deque<NetworkSolver> networks;
  };
} // namespace leeward
