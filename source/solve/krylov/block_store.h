#pragma once

#include "solve/krylov/cell_kernels.h"

#include <deque>
#include <memory>
#include <memory_resource>
#include <vector>

namespace leeward
{
  /// Turns a matrix that is stored by rows into one that is stored by columns.
  std::vector<double>
  transposed(const std::vector<double> &matrix, std::size_t n_rows);

  /// The inverses of the pivot blocks of an incomplete factorisation. A preconditioner needs few
  /// digits, and reading them is most of its cost. So each inverse has only as many as the
  /// condition of its block asks for, and large blocks that are nearly equal share one.
  ///
  /// A block is stored by columns. If complex, each has its real parts and then its imaginary ones.
  class BlockStore
  {
  public:
    BlockStore(const CellKernels &kernels, int n_columns, bool is_complex);

    struct Inverse
    {
      /// It lasts as long as the store.
      PackedInverse packed;

      /// To full precision.
      std::vector<double> entries;
    };

    std::shared_ptr<const Inverse>
    add(const std::vector<double> &block);

    /// Frees what only add() needs.
    void
    close();

  private:
    /// A block whose inverse may serve others.
    struct Known
    {
      std::vector<double>            block;
      std::shared_ptr<const Inverse> inverse;

      /// The largest magnitude in each column of the inverse.
      std::vector<double> column_sizes;
    };

    static bool
    can_serve(const Known &known, const std::vector<double> &block);

    template <typename Number>
    PackedInverse
    rounded(const std::vector<double> &entries, Precision precision, double largest_entry);

    const CellKernels                  &kernels;
    const int                           n_columns;
    const int                           n_rows;
    std::pmr::monotonic_buffer_resource memory;
    std::deque<Known>                   recent;

    /// Of the latest inverse.
    std::vector<double> column_sizes;
  };
} // namespace leeward
