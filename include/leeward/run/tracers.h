#pragma once

#include <leeward/base/timings.h>
#include <leeward/run/species.h>

namespace leeward
{
  /// All that moves on one mesh, and the step that moves it. The command line and a host's
  /// Transport both take their steps here. Its functions are collective, but for the const ones.
  class Tracers
  {
  public:
    /// Without `values`, from the initial condition.
    Tracers(const Problem &problem, const Mesh &mesh, const NodalValues &values = {});

    std::deque<Carrier> carriers;

    /// One for each tracer, or for each characteristic variable.
    std::deque<Species> species;

    /// Samples the flow and the data of a step. If they are bad it throws, and nothing has moved.
    void
    prepare(double time, double dt, const Timings &timings = {});

    /// Takes the step that is prepared.
    std::vector<StepStatistics>
    step(double time, double dt, const Timings &timings = {});

    /// The most cells that a flow crosses in unit time.
    double
    largest_rate_at(const Instant &instant);

    NodalValues
    values() const;

  private:
    const Problem           &problem;
    std::vector<PointInMesh> probes;
  };
} // namespace leeward
