#pragma once

#include <leeward/output/records.h>
#include <leeward/run/mass_budget.h>
#include <leeward/solver/flux_correction.h>

namespace leeward
{
  /// What one step did on this rank. Nothing here is reduced, so that a step need not wait for the
  /// ranks downwind.
  struct StepTally
  {
    Range  values;
    Range  means;
    double mass = 0;

    /// Inflow and source less outflow and reaction: over the step, or in unit time if it is steady.
    double        mass_gain           = 0;
    double        squared_change      = 0;
    std::uint64_t limited_cells       = 0;
    std::uint64_t out_of_bounds_cells = 0;

    /// These two are the same on all ranks.
    SolveReport solve;
    bool        used_fct = false;
  };

  /// Takes one scalar equation through its steps. Functions that are not const are collective.
  class Species
  {
  public:
    /// Starts from the initial condition.
    Species(const Problem &problem, const ScalarEquation &equation, const Mesh &mesh);

    /// Samples the data of the step from `time` to `time + dt`, where dt is infinite in steady
    /// mode. If they are bad it throws, and the state stays as it was.
    void
    prepare(double time, double dt);

    /// Takes the step that is prepared.
    StepTally
    step();

    /// Completes `result` with the ranges, the mass and the cell counts of the state.
    StepTally
    tally(StepTally result = {}) const;

    /// In cell order.
    std::vector<double>
    values() const
    {
      return schedule->layout.to_cell_order(state);
    }

    void
    set_values(const std::vector<double> &values);

    /// Sets the entries of the cells that a limiter changed in the last step.
    void
    mark_limited(std::vector<std::uint8_t> &cells) const;

    /// The largest magnitude of the state on this rank's inflow faces on a side of the box.
    double
    largest_on_inflow(int side) const;

    Range
    bounds() const
    {
      return record.bound_history.bounds(equation);
    }

    /// Whether prepare() samples new data in each step.
    bool
    depends_on_time() const
    {
      return coefficients.depends_on_time() || forcing->is_outdated();
    }

    /// The part of a steady source that Forcing leaves out. Collective.
    double
    undrained_share() const;

    const Schedule &
    current_schedule() const
    {
      return *schedule;
    }

    const ScalarEquation &equation;
    Coefficients          coefficients;
    SweepCounters         counters;

    /// The species keeps its bound history and its entered sides; the caller keeps its masses.
    VariableRecord record;

  private:
    void
    reschedule(std::vector<CellFlow> flows);
    void
    update_forcing(const std::vector<Instant> &times);
    void
    refuse_still_cells() const;
    void
    apply_limiter(StepTally &result);

    const Problem &problem;
    const Mesh    &mesh;
    const Kernels  kernels;
    const Lobatto  time_rule;

    std::optional<Schedule>                  schedule;
    std::optional<Forcing>                   forcing;
    std::optional<StepSystem>                system;
    std::optional<MassLoss>                  loss;
    std::unique_ptr<StepSolver>              solver;
    std::optional<FluxCorrection>            fct;
    std::optional<std::pair<double, double>> prepared_step;

    Field                       state;
    std::optional<StepSolution> solution;
    Field                       volumes;
  };
} // namespace leeward
