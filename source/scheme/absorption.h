#pragma once

#include "model/flow/flow.h"
#include "scheme/coefficient.h"
#include "scheme/holding.h"

namespace leeward
{
  /// The rate at which u is removed at the space-time nodes of a step: by the reaction, and by what
  /// the wells pump out.
  class Absorption
  {
  public:
    /// A rate that depends on t has no values until move_to(). Collective.
    Absorption(const Expression    &reaction,
               const Flow          &flow,
               const SpeciesFields *species = nullptr);

    /// Without the pumps.
    Coefficient of_reaction;

    /// Null until hold().
    const Holding *holding = nullptr;

    /// The flow must have moved already. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    /// After move_to(): gives the held cells the rates of their holding, in place of a reaction.
    void
    hold(const Holding &held, const StepSystem &system);

    bool
    is_held(const int cell) const
    {
      return holding != nullptr && holding->holds(cell);
    }

    bool
    is_constant() const
    {
      return !has_pumps && of_reaction.expression.is_constant();
    }

    bool
    depends_on_time() const
    {
      return of_reaction.expression.depends_on_time() || (has_pumps && flow.depends_on_time());
    }

    /// Of a constant rate.
    double
    value() const
    {
      return of_reaction.expression.value();
    }

    double
    operator()(const int time_node, const int cell, const int node) const
    {
      return has_pumps ? sums[time_node][std::size_t(cell) * flow.mesh.element.n_nodes + node] :
                         of_reaction(time_node, cell, node);
    }

    /// In cell order, unless the rate is constant.
    const std::vector<double> &
    values(const int time_node) const
    {
      return has_pumps ? sums[time_node] : of_reaction.values(time_node);
    }

  private:
    void
    add_pumps(int n_time_nodes);

    const Flow                     &flow;
    const bool                      has_pumps;
    ByTimeNode<std::vector<double>> sums;
  };
} // namespace leeward
