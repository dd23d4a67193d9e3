#pragma once

#include <leeward/adapt/stored_form.h>
#include <leeward/adapt/transfer.h>
#include <leeward/run/stepper.h>

namespace leeward
{
  /// A mesh and its Stepper, which are both built anew when the mesh changes. Hold no reference to
  /// either across start_on() or move_to(). Its functions are collective, but for the const ones.
  class Model
  {
  public:
    /// With the initial condition.
    Model(const Problem &problem, MappedTriangulation cells, const Communicator &communicator);

    const Mesh &
    mesh() const
    {
      return *current_mesh;
    }
    Stepper &
    stepper()
    {
      return *current_stepper;
    }

    /// Samples the initial condition on another mesh.
    void
    start_on(MappedTriangulation cells);

    /// Moves the solution to another mesh, and keeps the species' records. If the data are bad
    /// there, it throws, and the solution is on the mesh before.
    void
    move_to(MappedTriangulation cells);

    /// The same for a solution that has these very cells, as that of a checkpoint.
    void
    restore(MappedTriangulation cells, const CellContents &contents);

  private:
    void
    replace_mesh(MappedTriangulation cells);

    /// `contents` are in these forms.
    void
    put_on(MappedTriangulation            cells,
           const CellContents            &contents,
           const std::vector<StoredForm> &forms);

    const Problem     &problem;
    const Communicator communicator;

    /// Each mesh is built at the address of the one before, for the sake of Simulation::mesh alone.
    /// That public reference was released as valid throughout a run.
    std::optional<Mesh>    current_mesh;
    std::optional<Stepper> current_stepper;
  };
} // namespace leeward
