#pragma once

#include <leeward/limiter/flux_correction.h>
#include <leeward/mesh/point_values.h>
#include <leeward/output/records.h>
#include <leeward/run/budget_closure.h>
#include <leeward/run/carrier.h>
#include <leeward/run/transport_rates.h>
#include <leeward/scheme/mass_budget.h>
#include <leeward/solver/step_solver.h>

#include <deque>

namespace leeward
{
  /// What one step did on this rank. Nothing here is reduced, so that a step need not wait for the
  /// ranks downwind.
  struct StepStatistics
  {
    Range  values;
    Range  means;
    double mass = 0;

    MassRates rates;

    /// Zero at the probes of other ranks.
    std::vector<double> probes;

    /// Of a chosen step, by probe: the values at the time nodes before the last.
    std::vector<double> earlier_probes;

    /// Zero for a given step of backward Euler.
    StepNorms norms;

    double        squared_change      = 0;
    std::uint64_t limited_cells       = 0;
    std::uint64_t out_of_bounds_cells = 0;

    /// The members below are the same on all ranks.
    SolveReport solve;
    bool        used_fct = false;

    /// Whether the limiter held the solution at a given bound that its data drive it past.
    bool has_opposed_bound = false;

    /// If the iteration of a ReactionNetwork has stalled short of its aim, its relative residual.
    double disagreement = 0;
  };

  /// A state at the nodes, in cell order. One beyond the given bounds is bad input. Collective.
  std::vector<double>
  sample_state(const Expression &state, const ScalarEquation &equation, const Mesh &mesh);

  /// One transported quantity: its state, its data, its bounds and its solver. All functions that
  /// are not const are collective.
  class Species
  {
  public:
    /// Starts from zero. An equation that names species needs their fields. Collective.
    Species(const Problem        &problem,
            const ScalarEquation &equation,
            Carrier              &carrier,
            const SpeciesFields  *others = nullptr);

    const ScalarEquation &equation;
    Carrier              &carrier;
    SweepCounters         counters;

    /// This class updates the bound history and the entered parts, and record_steps() the masses.
    SpeciesRecord record;

    /// Samples the data of the step from `time` to `time + dt`, where dt is infinite in steady
    /// mode, unless it has done so already. If they are bad it throws, and the state stays as it
    /// was.
    void
    prepare(double time, double dt);

    /// Runs the first passes of the prepared step jointly, for species in one flow that have the
    /// same reaction. Each species must then take that step.
    static void
    share_sweeps(std::deque<Species> &species);

    /// Makes the next prepare() sample the data even for the same step, as when the species that
    /// they name have changed.
    void
    sample_again();

    /// Finds the solution of the step from `time` to `time + dt`, and leaves the state as it is.
    StepStatistics
    solve(double time, double dt);

    /// Makes that solution the state, and completes the result of solve().
    StepStatistics
    finish_step(StepStatistics result);

    /// In place of finish_step(): keeps the state, and returns the solution's end in cell order.
    std::vector<double>
    discard_solution();

    /// After finish_step(). Backward Euler needs the values `halfway` through the step.
    StepNorms
    measure_step(const std::vector<double> *halfway, bool with_highest_modes) const;

    /// After finish_step(): Laws::fastest_wave() for the values so far, or 1. Collective.
    double
    fastest_wave_reached() const;

    /// Between solve() and finish_step(), for an iteration that has ended: clips the end of the
    /// solution to the bounds where it is within `slack` of them, and meets the source and the
    /// reaction of `result`.
    void
    correct_solution(StepStatistics &result, double slack);

    /// Throws if the solution has reached values at which the laws do not hold.
    void
    check_laws() const;

    /// The solution or, for all time nodes, the state. Both last until prepare() or finish_step().
    SpeciesFields::View
    view(bool of_solution) const;

    /// Writes one time node of the solution in cell order.
    void
    copy_solution(const int time_node, double *values) const
    {
      fields->layout().to_cell_order(fields->solution.fields[time_node], values);
    }

    /// In the prepared step. Collective.
    TransportRates
    transport_rates() const;

    /// Null if the laws are linear. They know the bounds once a step has been prepared.
    const Laws *
    nonlinear_laws() const
    {
      return laws ? &*laws : nullptr;
    }

    /// Takes over what the laws of this species knew on another mesh. `known` may be null.
    void
    adopt_laws(const Laws *known)
    {
      if (known == nullptr)
        return;
      *laws = *known;
      weigh_state();
    }

    bool
    is_prepared() const
    {
      return prepared.has_value();
    }

    double
    typical_storage() const
    {
      return laws ? laws->typical().storage_slope : 1;
    }

    /// Returns to the state before the latest step. It may be called once after each step.
    void
    take_back_step();

    /// Completes `result` with the ranges, the mass and the cell counts of the state.
    StepStatistics
    statistics(StepStatistics result = {}) const;

    /// The state, in cell order.
    std::vector<double>
    values() const
    {
      return fields->layout().to_cell_order(fields->state);
    }

    /// The polynomial at a point, clipped to the bounds, which it may pass between the nodes. It is
    /// zero for a point on another rank. It is that of the state or, after finish_step(), of an
    /// earlier time node. The old state stands for the first.
    double
    value_at(const PointInMesh &point, std::optional<int> time_node = {}) const;

    void
    set_initial_condition();
    void
    set_values(const std::vector<double> &values);

    /// Sets the entries of the cells that a limiter changed in the last step.
    void
    mark_limited(std::vector<std::uint8_t> &cells) const;

    /// For each part of the boundary, the largest magnitude of the state on this rank's inflow
    /// faces.
    std::vector<double>
    largest_on_inflow() const;

    Range
    bounds() const
    {
      return record.bound_history.bounds(equation);
    }

    /// Whether prepare() samples new data in each step, or needs the records of the steps before.
    bool
    depends_on_time() const
    {
      return has_changing_system() || fields->forcing.is_outdated() || laws ||
             (problem.has_local_bounds && (diffusion || mesh.hanging.exist));
    }

    /// Boundary values that vary by less than this are not worth a survey.
    double
    negligible_variation() const;

    /// The part of a steady source that Forcing leaves out. Collective.
    double
    undrained_share() const;

  private:
    /// All that is stored in the order of one schedule.
    struct Fields
    {
      Fields(const Problem        &problem,
             const ScalarEquation &equation,
             const Carrier        &carrier,
             const StepSystem     &system,
             const SpeciesFields  *others);

      const Layout &
      layout() const
      {
        return schedule->layout;
      }

      std::shared_ptr<const Schedule> schedule;
      Forcing                         forcing;
      Field                           state;
      StepSolution                    solution;

      /// In pseudo-time, the mass of each node.
      Field masses;
    };

    struct PreparedStep
    {
      double     time;
      double     dt;
      MassBudget budget;
      bool       is_sampled  = true;
      bool       is_repeated = false;
    };

    bool
    has_changing_system() const
    {
      return carrier.flow.depends_on_time() || equation.reaction.depends_on_time() ||
             (diffusion && diffusion->depends_on_time());
    }

    StepData
    step_data() const
    {
      return {fields->forcing,
              fields->state,
              bounds(),
              problem.has_local_bounds,
              std::max(occurring.upper - occurring.lower, 0.),
              prepared && prepared->is_repeated};
    }

    void
    summarize_state();

    /// A finite range that holds the data and the values so far.
    Range
    occurring_values() const;

    /// Sets `mass_of_state`. The summaries must be those of the state.
    void
    weigh_state();
    StepSystem
    system_for(const Schedule &schedule, double dt) const;
    void
    prepare_solver(const StepSystem &system);

    void
    refuse_without_steady_state(const StepSystem &system) const;
    void
    update_forcing(const StepSystem &system, const std::vector<Instant> &instants);
    SolveReport
    solve_mixed(const StepSystem &system);
    BudgetClosure
    closure_of(const StepSystem &system, MassRates &rates);
    SolveReport
    solve_low_order(const StepSystem &system, StepSolution &solution);

    const Problem             &problem;
    const Mesh                &mesh;
    const SpeciesFields *const others;
    std::optional<Laws>        laws;
    Absorption                 reaction;

    /// Null without diffusion.
    const std::unique_ptr<Diffusion> diffusion;

    std::unique_ptr<Fields>     fields;
    std::unique_ptr<StepSolver> solver;
    std::optional<PreparedStep> prepared;
    bool                        is_solver_prepared = false;

    /// On this rank, the integral of phi m(u).
    double mass_of_state = 0;

    /// For the laws and the local bounds, as it was when the step was first prepared.
    Range occurring;

    /// For the limiter `fct`. Its solver is prepared only when a step needs it.
    std::optional<FluxCorrection> fct;
    std::unique_ptr<StepSolver>   low_order_solver;
    std::optional<double>         low_order_inverse_dt;
  };
} // namespace leeward
