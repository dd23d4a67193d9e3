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
    /// Takes the value that the flow brings or, if `is_for_exchange`, the outer value.
    BoundaryValues(const ScalarEquation &equation,
                   const Mesh           &mesh,
                   const BoundaryFaces  &list,
                   Mixing               &mixing,
                   bool                  is_for_exchange);

    /// Samples at the nodes for which is_used(time node, cell, face, k) holds, and widens `range`
    /// to the values. It does not communicate, and may throw on some ranks only.
    void
    move_to(const std::vector<Instant>                    &instants,
            const std::function<bool(int, int, int, int)> &is_used,
            Range                                         &range);

    /// By face of the list, time node and node. Zero where they are not used.
    NodalTable table;

    /// Of the values so far, without those that only a default has set.
    Range given_values;

  private:
    const ScalarEquation &equation;
    const BoundaryFaces  &list;
    Mixing               &mixing;
    const int             n_face_nodes;
    const bool            is_for_exchange;

    /// One for each part of the boundary.
    std::vector<Sampler> samplers;
  };
} // namespace leeward
