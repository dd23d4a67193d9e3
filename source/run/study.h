#pragma once

#include "run/run_samples.h"

#include <leeward/run/simulation.h>

namespace leeward
{
  /// The runs that a case asks for: the meshes of each degree from coarse to fine, or just itself.
  std::vector<Parameters>
  plan_runs(const ProblemData &problem);

  /// Several functions of time, each by its points.
  using Curves = std::map<std::size_t, std::map<double, double>>;

  /// Holds the runs of a convergence study against the exact solution, or else against the finest.
  class Study
  {
  public:
    /// Takes steps of the current run.
    void
    record(const std::vector<StepRecord> &steps);

    /// Ends the current run. Collective.
    void
    finish_run(const Simulation &simulation, const Summary &summary);

    /// One for each finished run.
    std::vector<StudyRow> rows;

  private:
    struct Samples
    {
      std::vector<double> field;
      Curves              outflows;
      Curves              probes;
    };

    std::vector<WeightedPoint> points;
    std::vector<Samples>       finished;
    Samples                    current;
  };
} // namespace leeward
