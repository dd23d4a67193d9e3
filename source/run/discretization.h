#pragma once

#include "run/adapt/transfer.h"
#include "run/stepper.h"

namespace leeward
{
  /// A mesh with its Stepper, and the states on it. A new mesh is a new Discretization. Its
  /// constructors are collective, and throw if the data are bad on that mesh.
  struct Discretization
  {
    /// With the initial condition.
    Discretization(const ProblemData  &problem,
                   MappedTriangulation cells,
                   const Communicator &communicator);

    /// With `contents` and with the records of `before`. Without any, it moves the states of
    /// `before` to the new cells. Both are those of `time`.
    Discretization(const ProblemData    &problem,
                   MappedTriangulation   cells,
                   const Discretization &before,
                   double                time,
                   const CellContents   *contents = nullptr);

    Mesh                   mesh;
    std::optional<Stepper> stepper;
    States                 states;
  };
} // namespace leeward
