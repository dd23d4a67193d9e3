#pragma once

// cells.csv, with the means over the user's own cells in each frame. Both functions are collective.

#include "output/directory.h"
#include "output/snapshot.h"

namespace leeward
{
  /// Writes the header, and keeps the rows of an earlier run up to a time, if there is one.
  void
  start_cell_table(OutputDirectory      &directory,
                   const ProblemData    &problem,
                   std::optional<double> last_kept_time);

  void
  append_cell_table(OutputDirectory &directory, const Snapshot &snapshot);
} // namespace leeward
