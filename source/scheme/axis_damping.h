#pragma once

#include "model/flow/flow.h"

namespace leeward
{
  /// A node on the axis has neither mass nor flux, so advection alone can leave its value all but
  /// undetermined. This term holds the radial slope there near zero, which is that of any smooth
  /// solution. It is symmetric, and changes neither a constant nor the mass of a cell.
  ///
  /// Returns its matrix for one cell, by rows that are not divided by the masses. The matrix is
  /// empty for a cell that is not among Thickness::cells_on_axis.
  std::vector<double>
  axis_damping(const Flow &flow, int time_node, int cell);

  /// rows += factor * matrix * values, for such a matrix.
  void
  add_axis_damping(const std::vector<double> &matrix,
                   const double              *values,
                   double                    *rows,
                   double                     factor = 1);
} // namespace leeward
