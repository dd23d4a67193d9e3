#pragma once

#include "expression/sampler.h"
#include "expression/spatial_factors.h"

namespace leeward
{
  /// Finds the cells in which the nodes miss the integral of a formula in space, and values within
  /// the formula's range that have it (doc/method.md, "Thin features"). The result for a cell
  /// depends on that cell alone, and so not on the ranks.
  std::vector<CellValues>
  find_corrected_cells(const Formula::Pointer &in_space,
                       Spreading               spreading,
                       const PointSet         &points);
} // namespace leeward
