#pragma once

#include "expression/formula.h"

#include <leeward/base/range.h>

#include <functional>

namespace leeward
{
  /// An interval that holds all the finite values of a formula while each variable stays within
  /// range_of(index), up to round-off. It comes from interval arithmetic, so it may be far too
  /// wide, but it shrinks to the true values with the ranges.
  Range
  enclose(const Formula &formula, const std::function<Range(int)> &range_of);
} // namespace leeward
