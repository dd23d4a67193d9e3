#pragma once

#include "scheme/step_system.h"

namespace leeward
{
  /// The Mixtures of one species at the time nodes of a step (doc/method.md, "What comes back").
  class Mixing
  {
  public:
    Mixing(const ScalarEquation &equation, const Mesh &mesh);

    bool
    exists() const
    {
      return !equation.mixtures.empty();
    }

    /// The values that the inflows see, by mixture and then by time node. While this is empty, an
    /// inflow that names a mixture brings nothing.
    std::vector<double> values;

    /// `points` for a formula that names mixtures. The formula sees the mixtures of
    /// `sampled_time_node`.
    PointSet
        with_unknowns(PointSet points) const;
    int sampled_time_node = 0;

    /// Whether a condition cannot be sampled yet.
    bool
    is_awaited_by(const BoundaryCondition &condition) const
    {
      return values.empty() && condition.value.names_unknowns();
    }

    /// Finds the volumes that leave and enter in a step, and returns a first guess of the values.
    /// Collective.
    std::vector<double>
    start_step(const StepSystem &system, const Field &old, const Range &bounds);

    /// The values of what leaves from these fields, one for each time node. Collective.
    std::vector<double>
    values_in(const StepSystem                 &system,
              const std::vector<const Field *> &fields,
              const Range                      &bounds) const;

    /// The range within which an iteration may try values, without widening the `bounds` in vain.
    Range
    range_of_trials(const Range &bounds) const;

    /// For each part, the share of what leaves through it that no inflow brings back. The masses
    /// are those of this rank. Collective.
    std::vector<double>
    lost_shares(const std::vector<double> &leaving, const std::vector<double> &entering) const;

  private:
    /// Calls visit(part, cell, node, weight, outflow) for the terms of the values on the mixtures'
    /// faces, and at all wells.
    template <typename Visit>
    void
    for_each_node(const StepSystem &system, int time_node, const Visit &visit) const;

    const ScalarEquation &equation;
    const Mesh           &mesh;

    /// For each part, the mixtures that it belongs to.
    std::vector<std::vector<int>> mixtures_of_part;
    std::optional<BoundaryFaces>  faces;

    /// By mixture and time node: the volume that leaves, and Mixture::unknown_of_share().
    std::vector<double> outflows;
    std::vector<double> shares;

    /// By mixture: the mean of the old state, which stands in where nothing leaves.
    std::vector<double> standing;
  };
} // namespace leeward
