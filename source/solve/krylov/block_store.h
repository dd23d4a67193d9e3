#pragma once

#include "base/prefetch.h"
#include "solve/krylov/cell_kernels.h"

#include <deque>
#include <memory>
#include <vector>

namespace leeward
{
  /// The inverses of the pivot blocks of an incomplete factorisation. A preconditioner needs few
  /// digits, and reading them is most of its cost. So each inverse has only as many as the
  /// condition of its block asks for, and blocks that are nearly equal share one.
  ///
  /// A block is stored by columns. If complex, each has its real parts and then its imaginary ones.
  class BlockStore
  {
  public:
    BlockStore(const CellKernels &kernels, int n_columns, bool is_complex);

    struct Inverse
    {
      /// For add_solution().
      int number;

      /// The block that was inverted, and its inverse to full precision.
      std::vector<double> block;
      std::vector<double> entries;

      /// The largest magnitude in each column of the inverse.
      std::vector<double> column_sizes;

      /// By how much the inverse amplifies a relative error. Infinite if the block is singular.
      double condition;
    };

    /// The result lasts until the next call.
    const Inverse &
    add(const std::vector<double> &block);

    /// Frees what only add() needs.
    void
    close();

    /// Adds the product of an inverse with `rhs` to `result`.
    void
    add_solution(const int number, const double *rhs, double *result) const
    {
      kernels.add_solution({reinterpret_cast<const double *>(stored[number].bytes.get()),
                            stored[number].precision, n_columns, n_rows > n_columns},
                           rhs, result);
    }

    /// Asks for an inverse ahead of its use.
    void
    prefetch(const int number) const
    {
      prefetch_bytes(stored[number].bytes.get(), stored[number].size);
    }

  private:
    struct Stored
    {
      /// The factor of each column, followed by the entries.
      std::unique_ptr<std::byte[]> bytes;
      std::size_t                  size;
      Precision                    precision;
    };

    Inverse
    inverted(const std::vector<double> &block) const;
    Stored
    rounded(const Inverse &known) const;
    template <typename Number>
    Stored
    rounded_to(const Inverse &known, Precision precision, double largest_entry) const;

    const CellKernels  &kernels;
    const int           n_columns;
    const int           n_rows;
    std::vector<Stored> stored;
    std::deque<Inverse> recent;
  };
} // namespace leeward
