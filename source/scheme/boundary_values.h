#pragma once

#include "base/nodal_table.h"
#include "mesh/boundary_faces.h"
#include "scheme/mixing.h"

namespace leeward
{
  /// The bounds that the entries give, which are infinite where a bound is automatic.
  Range
  given_bounds(const ScalarEquation &equation);

  /// Refuses values outside the bounds that the user gave, and clips those that only round-off puts
  /// there. `skip` marks values that are never used.
  void
  fit_to_given_bounds(const Range             &bounds,
                      const Sampler           &sampler,
                      double                   time,
                      std::vector<double>     &values,
                      const std::vector<bool> &skip = {});

  /// The value of each face's BoundaryCondition at the time nodes of a step, on a list of faces.
  class BoundaryValues
  {
  public:
    /// Takes the value that the flow brings, on UpwindGraph::inflow. If `is_for_exchange`, it takes
    /// the outer value, on Diffusion::fixed.
    BoundaryValues(const ScalarEquation &equation,
                   const StepSystem     &system,
                   Mixing               &mixing,
                   bool                  is_for_exchange);

    /// Samples at the nodes that the system uses, and widens `range` to the values. Does not
    /// communicate, and may throw on some ranks only.
    void
    move_to(const StepSystem &system, const std::vector<Instant> &instants, Range &range);

    /// Calls work(time node, cell, face, k, value) for the nodes that the system uses.
    template <typename Work>
    void
    for_each_used(const StepSystem &system, const Work &work) const
    {
      const double *value = table.values.data();
      system.for_each_node_on(list, [&](const auto... at) {
        if (is_used(system, at...))
          work(at..., *value);
        ++value;
      });
    }

    /// By face of the list, time node and node. Zero where they are not used.
    NodalTable table;

    /// Of the values so far, without those that only a default has set.
    Range given_values;

  private:
    bool
    is_used(const StepSystem &system,
            const int         time_node,
            const int         cell,
            const int         face,
            const int         k) const
    {
      return is_for_exchange ? system.diffusion->exchanges(time_node, cell, face)[k] > 0 :
                               system.face_flux(time_node, cell, face, k) < 0;
    }

    const ScalarEquation &equation;
    const BoundaryFaces  &list;
    Mixing               &mixing;
    const bool            is_for_exchange;

    /// One for each part of the boundary.
    std::vector<Sampler> samplers;
  };
} // namespace leeward
