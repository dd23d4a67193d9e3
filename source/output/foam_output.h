#pragma once

#include "output/directory.h"
#include "output/snapshot.h"

// The output directory as an OpenFOAM case. Both functions are collective.
namespace leeward
{
  /// Copies the mesh, and writes the dictionaries that OpenFOAM's tools ask for. Of an earlier run,
  /// it keeps the times up to `last_kept_time`.
  void
  start_foam_case(OutputDirectory &directory, const FoamResults &results, double last_kept_time);

  /// A time directory with the means of the cells.
  void
  write_foam_fields(OutputDirectory &directory, const Snapshot &snapshot);
} // namespace leeward
