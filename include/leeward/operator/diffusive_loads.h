#pragma once

#include <leeward/operator/diffusion.h>

namespace leeward
{
  /// The weak form of diffusion at the nodes, for the matrix-free operator. The arrays are in cell
  /// order. They come with u and its gradient, and leave with the factors of the test function and
  /// of its gradient, quadrature weights included. Collective.
  void
  turn_into_diffusive_loads(const Diffusion     &diffusion,
                            int                  layer,
                            std::vector<double> &values,
                            std::vector<Point>  &gradients);
} // namespace leeward
