#pragma once

#include <leeward/adapt/transfer.h>
#include <leeward/run/species.h>

namespace leeward
{
  /// The mesh, and all that is built on it: the flows, the species and the probes. When the mesh
  /// changes, they are all built again. Its functions are collective, but for the const ones.
  class Model
  {
    /// A new mesh takes the place of the old one, so `mesh` stays valid.
    std::optional<Mesh> storage;

  public:
    /// With the initial condition.
    Model(const Problem &problem, MappedTriangulation cells, const Communicator &communicator);

    const Mesh              &mesh;
    std::vector<PointInMesh> probes;
    std::deque<Carrier>      carriers;

    /// One for each tracer, or for each characteristic variable.
    std::deque<Species> species;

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

    /// Without `values`, from the initial condition.
    void
    populate(const std::vector<std::vector<double>> &values);

    const Problem     &problem;
    const Communicator communicator;
  };
} // namespace leeward
