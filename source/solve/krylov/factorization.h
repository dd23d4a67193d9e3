#pragma once

#include "solve/krylov/block_store.h"
#include "solve/krylov/step_modes.h"

#include <deque>
#include <vector>

namespace leeward
{
  /// The inverses of the pivots of block ILU(0), for each mode in time:
  ///
  ///   D_K = A_KK - sum over the earlier neighbours J of A_KJ D_J^-1 A_JK.
  ///
  /// The sum leaves out the hanging faces.
  class Factorization
  {
  public:
    explicit Factorization(const StepModes &modes);

    /// By lane and mode.
    const PackedInverse *
    inverses_of(const int batch) const
    {
      return &inverses[batch * per_batch];
    }

  private:
    /// Gives a cell the inverse of its pivot in one mode, and returns it to full precision.
    std::shared_ptr<const BlockStore::Inverse>
    invert(int slot, std::size_t mode, const std::vector<double> &pivot);

    void
    factor_boxes(const StepModes &modes);

    /// Defined in modal_pivots.cc.
    void
    factor_polyhedra(const StepModes &modes);

    std::size_t                per_batch;
    std::deque<BlockStore>     stores;
    std::vector<PackedInverse> inverses;
  };
} // namespace leeward
