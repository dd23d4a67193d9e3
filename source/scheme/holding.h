#pragma once

#include "base/by_time_node.h"
#include "expression/sampler.h"
#include "model/flow/flow.h"
#include "scheme/batch/layout.h"

namespace leeward
{
  struct StepSystem;

  /// The cells in which a species is held at a value (doc/method.md, "Held cells"). In a solve, a
  /// reaction and a source draw them there, far faster than any transport. The state then takes the
  /// value exactly, and the row "held" takes what the budget lacks.
  class Holding
  {
  public:
    Holding(const ScalarEquation &equation, const Mesh &mesh);

    /// On this rank, in increasing order.
    std::vector<int> cells;

    /// Over all ranks.
    bool holds_any = false;

    /// Finds the cells and their values, unless they are known. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    bool
    holds(const int cell) const
    {
      return is_held[cell] != 0;
    }

    /// At the nodes of `cells[i]`.
    const double *
    values(const int time_node, const std::size_t i) const
    {
      return &all_values[time_node][i * mesh.element.n_nodes];
    }

    /// The rate of the reaction in a held cell. Its source is that rate times the value.
    double
    rate(const StepSystem &system, int time_node, int cell) const;

    /// Gives the held cells of a field their values. Returns whether that has changed any on this
    /// rank.
    bool
    impose(const Layout &layout, int time_node, Field &field) const;

  private:
    const ScalarEquation           &equation;
    const Mesh                     &mesh;
    Sampler                         where;
    std::vector<double>             is_held;
    std::optional<Sampler>          sampler;
    ByTimeNode<std::vector<double>> all_values;
  };
} // namespace leeward
