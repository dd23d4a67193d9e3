#pragma once

#include "scheme/diffusion.h"

namespace leeward
{
  /// The weak form of diffusion at the nodes, for the matrix-free operator. `values` are in cell
  /// order, and `slopes` by cell, axis of the unit cell and node. They come with u and its
  /// derivatives, and leave with the factors of the test function and of its derivatives,
  /// quadrature weights included. Collective.
  void
  turn_into_diffusive_loads(const Diffusion     &diffusion,
                            int                  time_node,
                            std::vector<double> &values,
                            std::vector<double> &slopes);
} // namespace leeward
