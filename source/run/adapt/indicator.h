#pragma once

#include "mesh/mesh.h"

namespace leeward
{
  /// For each local cell, an estimate of its error relative to `range`, which falls at order p + 1
  /// where `values` are smooth. It is the larger of the mean jump across a face, and of the first
  /// Legendre mode that the cell lacks, were its highest ones to go on decaying as they do.
  /// Cells from `skipped_level` on get only the jump. Collective.
  std::vector<double>
  estimate_errors(const Mesh                &mesh,
                  const std::vector<double> &values,
                  double                     range,
                  int                        skipped_level);
} // namespace leeward
