#pragma once

#include <leeward/limiter/zalesak.h>
#include <leeward/sweep/traces.h>

namespace leeward
{
  /// The paper's FCT (section 4.3): a second solve with graph viscosity, Zalesak's limiter on
  /// the difference of the two, and then the scaling limiter. All its functions are collective.
  class FluxCorrection
  {
  public:
    FluxCorrection(const Schedule       &schedule,
                   const SolverSettings &settings,
                   const Kernels        &kernels,
                   SweepCounters        &counters);

    /// Whether some mean of the high-order solution is out of bounds.
    static bool
    is_needed(const Communicator &communicator,
              const Range        &bounds,
              const StepSolution &high_order);

    SolveReport
    apply(const StepSystem &system, const StepData &data, StepSolution &high_order);

    /// By how much apply() lowered the outflow of this rank, for each part of the boundary.
    std::vector<double>
    held_at_boundary() const
    {
      return zalesak.held_at_boundary();
    }

  private:
    const Schedule             &schedule;
    Kernels                     kernels;
    std::unique_ptr<StepSolver> solver;
    std::optional<double>       prepared_inverse_dt;
    StepSolution                low_order;
    Traces                      traces;
    Zalesak                     zalesak;
  };
} // namespace leeward
