#pragma once

#include "mesh/mesh.h"
#include "output/directory.h"
#include "output/snapshot.h"

#include <leeward/output/records.h>

namespace leeward
{
  /// Writes the next frame, adds it to `frames`, and brings solution.pvd up to date. Collective.
  ///
  /// The points are the Gauss-Lobatto nodes, joined by linear cells, so that ParaView never draws a
  /// value beyond the nodal ones. Polyhedra have their own vertices. deal.II's writer is not used,
  /// as its Float32 rounds values across a bound such as 0.1.
  void
  write_frame(OutputDirectory &directory, const Snapshot &snapshot, std::vector<Frame> &frames);

  /// All frames up to the last of `listed`, with those that it lacks taken from solution.pvd. A
  /// frame that is in neither has no file. Collective.
  std::vector<Frame>
  frames_up_to(const std::vector<Frame> &listed, const OutputDirectory &directory, Log &log);

  /// Writes solution.pvd. Collective.
  void
  write_collection(OutputDirectory &directory, const std::vector<Frame> &frames);
} // namespace leeward
