#pragma once

#include "scheme/named_supplies.h"

namespace leeward
{
  /// The data of a step's right-hand side on this rank: the source s and the values on the
  /// boundary, at the time nodes.
  class Forcing
  {
  public:
    /// A Forcing serves all systems that have the layout, the upwind graph and the diffusion of
    /// `system`. A source that names species needs their fields.
    Forcing(const ScalarEquation &equation,
            const StepSystem     &system,
            const SpeciesFields  *species = nullptr);

    /// Whether move_to() has anything to do.
    bool
    is_outdated() const
    {
      return !is_sampled || source_changes || boundary_changes;
    }

    /// Does not communicate, and may throw on some ranks only.
    void
    move_to(const StepSystem &system, const std::vector<Instant> &instants, const Field &state);

    /// The source is source_factor() times this field, or there is none if it is null. A daughter
    /// that gains a multiple of one species reads that species' own field.
    const double *
    source(const int time_node) const
    {
      return parent != nullptr ? parent->fields[time_node] :
             sources.empty()   ? nullptr :
                                 sources[time_node].data();
    }

    double
    source_factor() const
    {
      return parent != nullptr ? *share_of_parent : 1;
    }

    Mixing mixing;

    /// On UpwindGraph::inflow, and with diffusion on Diffusion::fixed.
    BoundaryValues                inflow;
    std::optional<BoundaryValues> fixed;

    /// The mass that the source brings in unit time, and what the flow and the NamedSupplies bring
    /// through each part of the boundary and each well.
    double              source_rate = 0;
    std::vector<double> inflow_rates;

    /// The rates of which `inflow_rates` are the means, by part and then by time node.
    std::vector<double> inflow_courses;

    /// In steady mode: the integral of |s|, and the part of that integral which falls on
    /// StepSystem::undetermined_nodes(). That part would pile up for ever, and is left out.
    double gross_source     = 0;
    double undrained_source = 0;

    /// What automatic bounds must hold: the values on the boundary so far, and s / beta.
    Range range;

    /// Of the values on the boundary and in the wells, those that the case gives.
    Range
    given_values() const;

    /// The source and the inflow as a right-hand side of the system, in cell order.
    std::vector<double>
    supply(const StepSystem &system) const;

    /// Adds the inflow alone to such a vector.
    void
    add_inflow(const StepSystem &system, std::vector<double> &rhs) const;

    /// The whole right-hand side: the supply, the old solution and the fixed values.
    std::vector<double>
    right_hand_side(const StepSystem &system, const Field &old) const;

  private:
    void
    sample_source(const StepSystem           &system,
                  const std::vector<Instant> &instants,
                  const Field                &state);
    void
    sample_formula(const StepSystem &system, const std::vector<Instant> &instants);
    void
    sample_boundary(const StepSystem &system, const std::vector<Instant> &instants);
    void
    drop_undrained_source(const StepSystem &system);

    const ScalarEquation  &equation;
    const Layout          &layout;
    NamedSupplies          named;
    std::vector<double>    named_courses;
    bool                   is_sampled = false;
    bool                   source_changes;
    bool                   boundary_changes;
    std::optional<Sampler> source_sampler;
    ByTimeNode<Field>      sources;

    /// The factor of a source that is a multiple of one species, and that species while it is read.
    const SpeciesFields *const species;
    std::optional<double>      share_of_parent;
    const SpeciesFields::View *parent = nullptr;
  };

  /// All that a solver needs for a step, besides the matrix.
  struct StepData
  {
    const Forcing &forcing;

    /// The solution at the start of the step.
    const Field                     &old;
    const std::vector<BatchSummary> &old_summaries;

    /// Infinite where there is no bound.
    Range bounds;

    /// Whether a limiter also keeps each cell within the range of its own data.
    bool has_local_bounds = false;

    /// With local bounds or with laws, the width of the range of the data and the values so far.
    double span = 0;

    /// Whether the solver has just solved this step on the same schedule, with other inflows.
    bool is_repeated = false;

    /// For the local bounds of a species in a network: the mass that each unknown gains by the
    /// reactions in unit time, in cell order.
    const double *gains = nullptr;
  };
} // namespace leeward
