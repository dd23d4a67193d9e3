#pragma once

#include "element/element.h"

namespace leeward
{
  /// A steady block is singular if its equations leave values open: those of the nodes on a no-slip
  /// wall, or a mode such as 1 / x around a saddle. This adds the missing equations, which ask for
  /// the lowest polynomial degree that fits the other values. Any right-hand side that had
  /// solutions then has the smoothest of them. A regular block comes back as it is.
  ///
  /// `block` is stored by rows, and may have several time nodes.
  std::vector<double>
  completed_block(std::vector<double> block, const Element &element);
} // namespace leeward
