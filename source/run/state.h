#pragma once

#include "case/problem_data.h"
#include "mesh/point_values.h"
#include "solve/sweep/schedule.h"

#include <leeward/output/records.h>

namespace leeward
{
  /// One species at one time. A step reads one state and returns the next, so a step that is not
  /// wanted is simply dropped. Copies share their nodal values, which never change.
  struct SpeciesState
  {
    struct Nodes
    {
      /// Gives the order of the values and of the summaries.
      std::shared_ptr<const Schedule> schedule;
      Field                           values;
      std::vector<BatchSummary>       summaries;
    };

    const ScalarEquation        *equation = nullptr;
    std::shared_ptr<const Nodes> nodes;

    /// On this rank, the integral of phi m(u).
    double mass = 0;

    /// A step adds its data to the record. record_steps() adds the masses and the extremes, once
    /// the ranks have reduced them.
    SpeciesRecord record;

    const Layout &
    layout() const
    {
      return nodes->schedule->layout;
    }

    Range
    bounds() const
    {
      return record.bound_history.bounds(*equation);
    }

    std::vector<double>
    in_cell_order() const
    {
      return layout().to_cell_order(nodes->values);
    }

    /// Boundary values that vary by less than this are not worth a survey.
    double
    negligible_variation() const;

    /// A finite range that holds the data and the values so far. Collective.
    Range
    occurring_values() const;

    /// The polynomial of a field in this state's order, clipped to the bounds, which it may pass
    /// between the nodes. The value is zero for a point on another rank.
    double
    value_at(const PointInMesh &point, const Field &field) const;

    /// For each part of the boundary, the largest magnitude on this rank's inflow faces.
    std::vector<double>
    largest_on_inflow() const;
  };

  /// One for each species, or for each characteristic variable.
  using States = std::vector<SpeciesState>;
} // namespace leeward
