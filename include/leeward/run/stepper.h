#pragma once

#include <leeward/base/timings.h>
#include <leeward/run/accounting.h>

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

    /// The species of one porosity share a carrier. Each characteristic variable of a system has
    /// its own.
    std::deque<Carrier> carriers;
    std::deque<Species> species;

    /// Samples the flow and the data of a step. If they are bad it throws, and nothing has moved.
    void
    prepare(double time, double dt, const Timings &timings = {});

    /// Takes the step after `previous`, where dt is infinite in steady mode. The ranks do not wait
    /// for each other at its end, and record_steps() completes the result.
    PendingStep
    step(const StepRecord &previous, double dt, const Timings &timings = {});

    /// If this rank's solution is no longer finite, the error that says where. `when` ends its
    /// message.
    std::optional<Error>
    find_overflow(const PendingStep &step, const std::function<std::string()> &when) const;

    /// The most cells that a flow crosses in unit time.
    double
    largest_rate_at(const Instant &instant);

    NodalValues
    values() const;

  private:
    const Problem           &problem;
    const Mesh              &mesh;
    std::vector<PointInMesh> probes;
  };
} // namespace leeward
