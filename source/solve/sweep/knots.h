#pragma once

#include "solve/sweep/upwind_order.h"

namespace leeward
{
  /// Gives the knots of `order` wavefronts of their own, if that makes a step cheaper with batches
  /// of `lanes` cells. `sorted` has the cells in upwind order.
  void
  tie_knots(const Overlap &overlap, const std::vector<int> &sorted, int lanes, UpwindOrder &order);
} // namespace leeward
