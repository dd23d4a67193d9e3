#pragma once

#include "element/tensor_product.h"

namespace leeward
{
  /// Between the nodes of a cell, or of a face, and those of its 2^dim children. Bit a of a child's
  /// number says in which half of axis a it lies.
  struct Children
  {
    Children(int dim, int degree);

    /// For each child: the parent's polynomial on it, and its term of the exact L2 projection onto
    /// the parent.
    std::vector<TensorMap> from_parent;
    std::vector<TensorMap> to_parent;
  };
} // namespace leeward
