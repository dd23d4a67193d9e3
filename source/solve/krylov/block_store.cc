#include "solve/krylov/block_store.h"

#include <leeward/base/range.h>

#include <algorithm>
#include <cassert>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// A block's inverse is stored with as few digits as keep its product with the block this close
    /// to the identity. A block that is as close to an earlier one shares that one's inverse.
    constexpr double inverse_error = 5e-3;

    /// On a box with constant coefficients, the blocks along a line of cells repeat after a few.
    /// A small block is inverted sooner than it is found.
    constexpr std::size_t most_recent_blocks    = 32;
    constexpr std::size_t most_recent_entries   = 1 << 24;
    constexpr int         fewest_shared_columns = 16;

    constexpr double largest_fixed_point = 32767;

    /// An error E in a block changes its product with the inverse by about the root of the sum of
    /// (column_sizes[i] E_ij)^2. This is that sum for one column, or one of its two parts.
    template <typename ErrorAt>
    double
    squared_effect(const std::vector<double> &column_sizes, const ErrorAt &error_at)
    {
      double sum = 0;
      for (std::size_t row = 0; row < column_sizes.size(); ++row)
        sum += std::pow(column_sizes[row] * error_at(row), 2);
      return sum;
    }
  } // namespace

  std::vector<double>
  transposed(const std::vector<double> &matrix, const std::size_t n_rows)
  {
    const std::size_t   n_columns = matrix.size() / n_rows;
    std::vector<double> result(matrix.size());
    for (std::size_t i = 0; i < matrix.size(); ++i)
      result[i] = matrix[i % n_rows * n_columns + i / n_rows];
    return result;
  }

  BlockStore::BlockStore(const CellKernels &kernels, const int n_columns, const bool is_complex)
    : kernels(kernels)
    , n_columns(n_columns)
    , n_rows(is_complex ? 2 * n_columns : n_columns)
    , column_sizes(n_columns)
  {
  }

  bool
  BlockStore::can_serve(const Known &known, const std::vector<double> &block)
  {
    constexpr double allowed = inverse_error * inverse_error;
    double           sum     = 0;
    for (std::size_t first = 0; first < block.size() && sum <= allowed;
         first += known.column_sizes.size())
      sum += squared_effect(known.column_sizes, [&](const std::size_t row) {
        return block[first + row] - known.block[first + row];
      });
    return sum <= allowed;
  }

  template <typename Number>
  PackedInverse
  BlockStore::rounded(const std::vector<double> &entries,
                      const Precision            precision,
                      const double               largest_entry)
  {
    const std::size_t count = entries.size() + (n_rows % most_lanes != 0 ? most_lanes : 0);
    auto             *factors =
      static_cast<double *>(memory.allocate(n_columns * sizeof(double) + count * sizeof(Number)));
    auto *entry = reinterpret_cast<Number *>(factors + n_columns);
    std::fill(entry + entries.size(), entry + count, Number());
    for (int column = 0; column < n_columns; ++column)
      {
        factors[column]    = column_sizes[column] / largest_entry;
        const double scale = 1 / factors[column];
        for (int row = 0; row < n_rows; ++row)
          {
            const double value = scale * entries[std::size_t(column) * n_rows + row];
            *entry++           = static_cast<Number>(
              std::is_integral_v<Number> ? value + std::copysign(0.5, value) : value);
          }
      }
    return {factors, n_columns, precision, n_rows > n_columns};
  }

  std::shared_ptr<const BlockStore::Inverse>
  BlockStore::add(const std::vector<double> &block)
  {
    assert(block.size() == std::size_t(n_rows) * n_columns);
    if (const auto found =
          std::find_if(recent.begin(), recent.end(),
                       [&](const Known &known) { return can_serve(known, block); });
        found != recent.end())
      {
        std::rotate(recent.begin(), found, found + 1);
        return recent.front().inverse;
      }

    const auto           inverse = std::make_shared<Inverse>(Inverse{{}, block});
    std::vector<double> &entries = inverse->entries;
    if (!kernels.invert(entries.data(), n_columns, n_rows > n_columns))
      std::fill(entries.begin(), entries.end(), NAN);
    for (int column = 0; column < n_columns; ++column)
      column_sizes[column] = largest_magnitude(&entries[std::size_t(column) * n_rows], n_rows);

    // The condition tells by how much the inverse amplifies a relative error.
    double squared_condition = 0;
    for (std::size_t first = 0; first < block.size(); first += n_columns)
      squared_condition +=
        squared_effect(column_sizes, [&](const std::size_t row) { return block[first + row]; });
    const double allowed_rounding =
      std::isnan(entries[0]) ? 0 : inverse_error / std::sqrt(squared_condition);
    inverse->packed =
      allowed_rounding > 0.5 / largest_fixed_point ?
        rounded<std::int16_t>(entries, Precision::fixed_point, largest_fixed_point) :
      allowed_rounding > std::numeric_limits<float>::epsilon() ?
        rounded<float>(entries, Precision::single, 1) :
        rounded<double>(entries, Precision::full, 1);

    if (n_columns >= fewest_shared_columns && allowed_rounding > 0)
      {
        if (recent.size() == most_recent_blocks ||
            recent.size() * block.size() > most_recent_entries)
          recent.pop_back();
        recent.push_front({block, inverse, column_sizes});
      }
    return inverse;
  }

  void
  BlockStore::close()
  {
    recent.clear();
  }
} // namespace leeward
