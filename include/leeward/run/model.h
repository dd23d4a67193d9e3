#pragma once

#include <leeward/adapt/transfer.h>
#include <leeward/run/tracers.h>

namespace leeward
{
  /// A mesh and its tracers, which are built again when the mesh changes. Its functions are
  /// collective, but for the const one.
  class Model
  {
    /// A new mesh takes the place of the old one, so `mesh` stays valid.
    std::optional<Mesh> storage;

  public:
    /// With the initial condition.
    Model(const Problem &problem, MappedTriangulation cells, const Communicator &communicator);

    const Mesh &mesh;

    /// Empty only while the mesh changes.
    std::optional<Tracers> tracers;

    /// Samples the initial condition on another mesh.
    void
    start_on(MappedTriangulation cells);

    /// Puts a solution on another mesh, and keeps the species' records. If the data are bad there,
    /// it throws, and the solution is on the mesh before.
    void
    move_to(MappedTriangulation cells, const CellContents &contents);

    CellContents
    contents() const;

  private:
    void
    replace_mesh(MappedTriangulation cells);

    const Problem     &problem;
    const Communicator communicator;
  };
} // namespace leeward
