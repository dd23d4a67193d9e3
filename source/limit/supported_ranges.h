#pragma once

#include "limit/local_bounds.h"

namespace leeward
{
  /// The local bounds of all cells after a solve that was not limited (doc/method.md, "Local
  /// bounds"). A cell starts from the range of its old values. It then takes from each face what
  /// the cell across has there, as far as that cell's own range holds it, until no range grows. So
  /// a new extreme needs a path of values that leads to the data. `unknowns` are in cell order.
  /// Collective.
  std::vector<RangeByTimeNode>
  supported_ranges(const StepSystem &system, const StepData &step, const double *unknowns);
} // namespace leeward
