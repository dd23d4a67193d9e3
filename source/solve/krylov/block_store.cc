#include "solve/krylov/block_store.h"

#include <leeward/base/range.h>

#include <cassert>
#include <cstdint>
#include <numeric>

namespace leeward
{
  namespace
  {
    /// A block's inverse is stored with as few digits as keep its product with the block this close
    /// to the identity. A block that is as close to an earlier one shares that one's inverse.
    constexpr double inverse_error = 5e-3;

    /// On a box with constant coefficients, the blocks along a line of cells repeat after a few.
    constexpr std::size_t most_recent_blocks  = 16;
    constexpr std::size_t most_recent_entries = 1 << 23;

    constexpr double largest_fixed_point = 32767;

    /// An error E in the block changes its product with the inverse by about the root of the sum of
    /// (column_sizes[i] E_ij)^2.
    bool
    can_serve(const BlockStore::Inverse &known, const std::vector<double> &block)
    {
      const std::size_t n_columns = known.column_sizes.size();
      constexpr double  allowed   = inverse_error * inverse_error;
      double            sum       = 0;
      for (std::size_t first = 0; first < block.size() && sum <= allowed; first += n_columns)
        for (std::size_t row = 0; row < n_columns; ++row)
          sum +=
            std::pow(known.column_sizes[row] * (block[first + row] - known.block[first + row]), 2);
      return sum <= allowed && known.condition < infinity;
    }
  } // namespace

  BlockStore::BlockStore(const CellKernels &kernels, const int n_columns, const bool is_complex)
    : kernels(kernels)
    , n_columns(n_columns)
    , n_rows(is_complex ? 2 * n_columns : n_columns)
  {
  }

  BlockStore::Inverse
  BlockStore::inverted(const std::vector<double> &block) const
  {
    Inverse known = {static_cast<int>(stored.size()), block, block, std::vector<double>(n_columns),
                     infinity};
    if (!kernels.invert(known.entries.data(), n_columns, n_rows > n_columns))
      {
        std::fill(known.entries.begin(), known.entries.end(), NAN);
        return known;
      }

    for (int column = 0; column < n_columns; ++column)
      known.column_sizes[column] =
        largest_magnitude(&known.entries[std::size_t(column) * n_rows], n_rows);
    std::vector<double> sums(n_columns);
    for (std::size_t first = 0; first < block.size(); first += n_columns)
      for (int row = 0; row < n_columns; ++row)
        sums[row] += std::pow(known.column_sizes[row] * block[first + row], 2);
    known.condition = std::sqrt(std::accumulate(sums.begin(), sums.end(), 0.));
    return known;
  }

  template <typename Number>
  BlockStore::Stored
  BlockStore::rounded_to(const Inverse  &known,
                         const Precision precision,
                         const double    largest_entry) const
  {
    const std::size_t bytes =
      n_columns * sizeof(double) + (known.entries.size() + pack_padding) * sizeof(Number);
    Stored result  = {std::make_unique<std::byte[]>(bytes), bytes, precision};
    auto  *factors = reinterpret_cast<double *>(result.bytes.get());
    auto  *entry   = reinterpret_cast<Number *>(factors + n_columns);
    for (int column = 0; column < n_columns; ++column)
      {
        factors[column]    = known.column_sizes[column] / largest_entry;
        const double scale = 1 / factors[column];
        for (int row = 0; row < n_rows; ++row)
          {
            const double value = scale * known.entries[std::size_t(column) * n_rows + row];
            *entry++           = static_cast<Number>(
              std::is_integral_v<Number> ? value + std::copysign(0.5, value) : value);
          }
      }
    return result;
  }

  BlockStore::Stored
  BlockStore::rounded(const Inverse &known) const
  {
    const double allowed_rounding = inverse_error / known.condition;
    if (allowed_rounding > 0.5 / largest_fixed_point)
      return rounded_to<std::int16_t>(known, Precision::fixed_point, largest_fixed_point);
    if (allowed_rounding > std::numeric_limits<float>::epsilon())
      return rounded_to<float>(known, Precision::single, 1);
    return rounded_to<double>(known, Precision::full, 1);
  }

  const BlockStore::Inverse &
  BlockStore::add(const std::vector<double> &block)
  {
    assert(block.size() == std::size_t(n_rows) * n_columns);
    const auto found = std::find_if(recent.begin(), recent.end(),
                                    [&](const Inverse &known) { return can_serve(known, block); });
    if (found != recent.end())
      std::rotate(recent.begin(), found, found + 1);
    else
      {
        if (!recent.empty() && (recent.size() == most_recent_blocks ||
                                recent.size() * block.size() > most_recent_entries))
          recent.pop_back();
        recent.push_front(inverted(block));
        stored.push_back(rounded(recent.front()));
      }
    return recent.front();
  }

  void
  BlockStore::close()
  {
    recent.clear();
  }
} // namespace leeward
