#pragma once

#include "limit/flux_correction.h"
#include "run/carrier.h"
#include "run/state.h"
#include "scheme/mass_budget.h"
#include "solve/step_solver.h"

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
    bool        used_fct          = false;
    double      projection_change = 0;

    /// Whether the limiter held the solution at a given bound that its data drive it past.
    bool has_opposed_bound = false;

    /// Sets the ranges, the mass and the counts of cells.
    void
    describe(const SpeciesState &state);
  };

  /// A state at the nodes, in cell order. One beyond the given bounds is bad input. Collective.
  std::vector<double>
  sample_state(const Expression &state, const ScalarEquation &equation, const Mesh &mesh);

  /// What the steps of one transported quantity have in common: its coefficients and data as they
  /// were last sampled, its solver, and its storage. A Species holds no state. All functions are
  /// collective.
  class Species
  {
  public:
    /// An equation that names species needs their fields.
    Species(const ProblemData    &problem,
            const ScalarEquation &equation,
            Carrier              &carrier,
            const SpeciesFields  *others = nullptr);

    const ScalarEquation &equation;
    Carrier              &carrier;
    SweepCounters         counters;

    /// The laws, unless they are linear. They know the bounds once a step has been sampled.
    std::optional<Laws> laws;

    /// Null without diffusion.
    const std::unique_ptr<Diffusion> diffusion;

    /// `values` are in cell order. The time matters only if the pores change.
    SpeciesState
    state_of(const std::vector<double> &values, SpeciesRecord record, double time) const;

    SpeciesState
    initial_state() const;

    /// On this rank. The laws must have been shown their competitors.
    double
    mass_of(const SpeciesState &state, const PoreSpace &pores) const;

    bool
    has_sampled() const
    {
      return budget.has_value();
    }

    /// Whether each step samples new data, or needs the records of the steps before.
    bool
    depends_on_time() const
    {
      return has_changing_system() || fields->forcing.is_outdated() || laws ||
             equation.is_in_network ||
             (problem.has_local_bounds && (equation.is_solved_whole() || mesh.hanging.exist));
    }

    /// The part of a steady source that Forcing leaves out.
    double
    undrained_share() const;

  private:
    friend class NetworkStep;
    friend class SpeciesStep;

    /// All that is stored in the order of one schedule.
    struct Fields
    {
      explicit Fields(const Species &species);

      const std::shared_ptr<const Schedule> schedule;
      Forcing                               forcing;
      StepSolution                          solution;

      /// The nodes of the latest two states. A step takes over the storage of one that nobody
      /// holds.
      std::array<std::shared_ptr<SpeciesState::Nodes>, 2> recent;

      /// In pseudo-time, the mass of each node.
      Field masses;
    };

    bool
    has_changing_system() const
    {
      return carrier.flow.depends_on_time() || equation.reaction.depends_on_time() ||
             (diffusion && diffusion->depends_on_time());
    }

    StepSystem
    system_for(double dt) const;

    const ProblemData         &problem;
    const Mesh                &mesh;
    const SpeciesFields *const others;
    std::optional<Holding>     holding;
    Absorption                 reaction;
    std::unique_ptr<Fields>    fields;

    /// What the forcing has sampled so far, over all ranks.
    Range        data;
    Range        given_values;
    unsigned int entered_sides = 0;

    /// The solvers and the budget serve steps of the length beside them, until the system changes.
    /// A
    /// species of a network has no solver of its own.
    std::unique_ptr<StepSolver> solver;
    double                      length_of_solver = 0;
    std::optional<MassBudget>   budget;
    double                      length_of_budget = 0;

    /// For the limiter `fct`.
    std::optional<FluxCorrection> fct;
    std::unique_ptr<StepSolver>   low_order_solver;
    double                        length_of_low_order_solver = 0;
  };
} // namespace leeward
