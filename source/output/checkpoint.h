#pragma once

#include "mesh/mesh.h"
#include "output/directory.h"

#include <leeward/output/records.h>

// Checkpoints, in the format of doc/checkpoints.md. Nothing in them depends on the number of ranks.
namespace leeward
{
  struct Checkpoint
  {
    RunState state;

    /// The last frame so far, or in a checkpoint of release 1.2 all of them.
    std::vector<Frame> frames;

    /// For a system, the characteristic variables.
    NodalValues values;

    /// Of an adaptive mesh: the cells of `values`, and their pore volumes. In a checkpoint that is
    /// read, the ranks share them evenly, whatever their mesh.
    std::vector<CellKey> keys    = {};
    std::vector<double>  volumes = {};

    /// Whether it is from release 1.2, in which the cells of an aquifer held their mean volume of
    /// water.
    bool has_mean_water = false;
  };

  /// Collective. The file appears under its name only once it is on the disk and reads back whole.
  void
  write_checkpoint(OutputDirectory   &directory,
                   const ProblemData &problem,
                   const Mesh        &mesh,
                   const Checkpoint  &checkpoint);

  /// Gives the entries of the scheme that a case leaves open the values that they had in its newest
  /// checkpoint. So a run goes on as it began, whatever the defaults are now. Collective.
  Parameters
  with_scheme_of_checkpoint(const Parameters &parameters, const Communicator &communicator);

  /// The newest checkpoint in the problem's output directory that is not damaged. It is bad input
  /// if there is none, or if it has another mesh or degree. Collective.
  Checkpoint
  read_newest_checkpoint(const ProblemData &problem, const Mesh &mesh, Log &log);
} // namespace leeward
