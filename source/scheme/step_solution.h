#pragma once

#include "scheme/step_system.h"

namespace leeward
{
  inline Range
  range_of_batches(const std::vector<BatchSummary> &summaries)
  {
    Range all;
    for (const BatchSummary &summary : summaries)
      all.include(Range{summary.min, summary.max});
    return all;
  }

  inline double
  mass_of_batches(const std::vector<BatchSummary> &summaries)
  {
    long double mass = 0;
    for (const BatchSummary &summary : summaries)
      mass += summary.mass;
    return static_cast<double>(mass);
  }

  /// The unknowns of a step, in the order of a layout.
  struct StepSolution
  {
    StepSolution(const Layout &layout, const int n_time_nodes)
      : summaries(layout.n_batches())
    {
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        fields.push_back(layout.make_field());
      if (n_time_nodes > 1)
        unlimited_start = layout.make_field();
    }

    /// One for each time node. The last is the solution at the end of the step.
    std::vector<Field> fields;

    /// Of the last field, for each batch.
    std::vector<BatchSummary> summaries;

    /// The first of several time nodes as it was before the limiter, whose changes would pass for
    /// an error in time. It holds the limited cells or, after a linear solve, all cells.
    Field unlimited_start;
    bool  has_whole_unlimited_start = false;

    /// With diffusion: see fluxes_through_fixed_faces().
    std::vector<double> fixed_fluxes;

    void
    to_cell_order(const StepSystem &system, double *vector) const
    {
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        system.to_cell_order(fields[time_node], time_node, vector);
    }
    void
    from_cell_order(const StepSystem &system, const double *vector)
    {
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        system.from_cell_order(vector, time_node, fields[time_node]);
    }
  };
} // namespace leeward
