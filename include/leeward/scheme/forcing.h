#pragma once

#include <leeward/scheme/fixed_values.h>
#include <leeward/scheme/step_system.h>

namespace leeward
{
  /// Refuses values outside the bounds that the user gave, and clips those that only round-off puts
  /// there. `skip` marks values that are never used.
  void
  fit_to_given_bounds(const ScalarEquation    &equation,
                      const Sampler           &sampler,
                      double                   time,
                      std::vector<double>     &values,
                      const std::vector<bool> &skip = {});

  /// What a step is given: the source and the inflow at its time nodes, on this rank.
  class Forcing
  {
  public:
    Forcing(const ScalarEquation &equation,
            const Schedule       &schedule,
            const Diffusion      *diffusion = nullptr);

    /// Whether move_to() has anything to do.
    bool
    is_outdated() const
    {
      return !is_sampled || source_changes || inflow_changes || (fixed && fixed->change);
    }

    /// It does not communicate, and may throw on some ranks only.
    void
    move_to(const StepSystem &system, const std::vector<Instant> &times);

    /// A field, or null if there is no source.
    const double *
    source(const int time_node) const
    {
      return sources.empty() ? nullptr : sources[time_node].data();
    }

    /// By boundary inlet, then by time node, then by face node. Zero where nothing enters.
    std::vector<double> inflow;

    /// Only with diffusion.
    std::optional<FixedValues> fixed;

    /// The mass that each brings in unit time: the second for each part of the boundary.
    double              source_rate = 0;
    std::vector<double> inflow_rates;

    /// Of the magnitude of a steady source: its integral, and the part that is left out because it
    /// falls on undetermined nodes. It would only pile up there, and never reach another node.
    double gross_source     = 0;
    double undrained_source = 0;

    /// What automatic bounds must hold: the inflow values, and s / beta.
    Range inflow_range;
    Range equilibrium_range;

    /// The source and the inflow as a right-hand side of the system, in cell order.
    std::vector<double>
    supply(const StepSystem &system) const;

    /// The whole right-hand side: the supply, the old solution and the fixed values.
    std::vector<double>
    right_hand_side(const StepSystem &system, const Field &old) const;

  private:
    void
    sample_source(const StepSystem &system, const std::vector<Instant> &times);
    void
    sample_inflow(const StepSystem &system, int part, int time_node, const Instant &instant);
    void
    drop_undrained_source(const StepSystem &system);
    void
    include_equilibria(const StepSystem &system, int time_node);

    const ScalarEquation  &equation;
    const Schedule        &schedule;
    bool                   is_sampled = false;
    bool                   source_changes;
    bool                   inflow_changes;
    std::optional<Sampler> source_sampler;
    std::vector<Sampler>   inflow_samplers;
    ByTimeNode<Field>      sources;
  };
} // namespace leeward
