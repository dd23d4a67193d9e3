#pragma once

#include "scheme/diffusion.h"
#include "solve/krylov/cell_batches.h"

namespace leeward
{
  /// The terms of the flow and of diffusion on polyhedra, in one time node, as blocks between the
  /// modes of two cells (doc/method.md, "Polyhedra"). With L = ModalBasis::from_nodes and the
  /// weights W of the nodes, the rows of a cell are
  ///
  ///   L^T (sum over the cells of block * L u) + damping * W u.
  ///
  /// The damping removes the part of the nodal values that is no polynomial of the total degree.
  /// The cell's own block takes it back from the modes.
  struct ModalBlocks
  {
    /// Either may be null. Collective.
    ModalBlocks(const CellBatches    &batches,
                const Flow           *flow,
                int                   time_node,
                const DiffusionRates *diffusion);

    /// A block is stored by columns.
    const double *
    block(const std::size_t index) const
    {
      return blocks.data() + index * size * size;
    }

    const int size;
    Field     blocks;

    /// By slot.
    std::vector<double> dampings;

    /// By slot, and padded: the terms that the modes get from u = 1. A product takes them for a
    /// cell's mean, and the blocks for the differences from it. Otherwise the penalties of thin
    /// cells would magnify the round-off of the mean.
    std::vector<double> of_constant;
  };
} // namespace leeward
