#pragma once

#include "scheme/batch/tensor_kernels.h"
#include "solve/krylov/cell_kernels.h"

#include <cstdint>
#include <type_traits>

namespace leeward
{
  /// Applies the dense blocks of cells with `fixed_nodes` nodes, or with any number if that is 0.
  /// See CellKernels.
  template <int lanes, int fixed_nodes>
  class BlockKernels
  {
  public:
    static void
    add_storage(const StorageTask &task)
    {
      static_switch<1, max_time_nodes>(task.n_components,
                                       [&](const auto count) { add_storage_of<count>(task); });
    }

    static void
    solve_pivots(const PivotTask &task)
    {
      static_switch<1, max_time_nodes>(task.n_components,
                                       [&](const auto count) { solve_pivots_of<count>(task); });
    }

    static void
    multiply(const double *matrix,
             const int     n_rows,
             const int     n_columns,
             const double *vector,
             double       *product)
    {
      multiply_by_strips<1>(matrix, n_rows, n_columns, vector, product, 0);
    }

    /// The solution is padded. Asks for the `next` inverse on the way.
    static __attribute__((noinline)) void
    solve(const PackedInverse &inverse,
          const PackedInverse &next,
          const double        *rhs,
          double              *solution)
    {
      const long ahead = inverse.n_columns <= largest_prefetched ?
                           reinterpret_cast<std::intptr_t>(next.factors) -
                             reinterpret_cast<std::intptr_t>(inverse.factors) :
                           0;
      if (fixed_nodes > 0 && inverse.n_columns != fixed_nodes)
        BlockKernels<lanes, 0>::solve(inverse, next, rhs, solution);
      else if (inverse.precision == Precision::fixed_point)
        solve_as<std::int16_t>(inverse, ahead, rhs, solution);
      else if (inverse.precision == Precision::single)
        solve_as<float>(inverse, ahead, rhs, solution);
      else
        solve_as<double>(inverse, ahead, rhs, solution);
    }

  private:
    using Pack = PackOf<lanes>;

    /// Independent sums, enough to hide the latency of a multiplication.
    static constexpr int strip = 4;

    /// The inverses of a batch of larger blocks would not stay in the cache.
    static constexpr int largest_prefetched = 128;

    static constexpr int largest_block =
      (fixed_nodes > 0 ? fixed_nodes : max_nodes) * max_time_nodes;

    static LEEWARD_INLINE int
    size_or(const int size)
    {
      return fixed_nodes > 0 ? fixed_nodes : size;
    }

    template <int count>
    static void
    add_storage_of(const StorageTask &task)
    {
      const int n    = size_or(task.n_nodes);
      double   *rows = task.rows;
      for (int lane = 0; lane < task.n_cells; ++lane, rows += count * n)
        {
          const std::size_t    cell = task.cells[lane];
          const double        *u    = task.vector + cell * count * n;
          alignas(Pack) double stored[largest_block];
          for (int j = 0; j < count; ++j)
            for (int node = 0; node < n; ++node)
              stored[j * n + node] = task.masses[j][cell * n + node] * u[j * n + node];
          alignas(Pack) double sums[largest_block];
          transform<count>(task.coupling + cell * task.coupling_stride, n, stored, sums);
          for (int i = 0; i < count * n; ++i)
            sums[i] += rows[i];
          double *result = task.product != nullptr ? task.product + cell * count * n : rows;
          for (int i = 0; i < count * n; ++i)
            result[i] = sums[i];
        }
    }

    template <int count>
    static void
    solve_pivots_of(const PivotTask &task)
    {
      const int     n        = size_or(task.n_nodes);
      const double *rows     = task.rows;
      int           index    = 0;
      const bool    is_split = count > 1 && task.forward != nullptr;
      for (int lane = 0; lane < task.n_cells; ++lane, rows += count * n)
        {
          const std::size_t first_value = std::size_t(task.cells[lane]) * count * n;
          double *__restrict u          = task.vector + first_value;
          alignas(Pack) double first[largest_block + most_lanes];
          alignas(Pack) double second[largest_block + most_lanes];
          for (int i = 0; i < count * n; ++i)
            first[i] = (task.is_way_down ? u[i] : 0) - rows[i];
          if (is_split)
            {
              transform<count>(task.forward, n, first, second);
              for (int i = 0; i < count * n; i += task.inverses[index++].is_complex ? 2 * n : n)
                solve(task.inverses[index], task.next_inverses[index], second + i, first + i);
              transform<count>(task.backward, n, first, second);
            }
          else
            solve(task.inverses[lane], task.next_inverses[lane], first, second);
          for (int i = 0; i < count * n; ++i)
            u[i] = (task.is_way_down ? 0 : u[i]) + second[i];
          if (task.total != nullptr)
            for (int i = 0; i < count * n; ++i)
              task.total[first_value + i] += second[i];
        }
    }

    /// Mixes `count` fields of n values by a matrix that is stored by rows.
    template <int count>
    static LEEWARD_INLINE void
    transform(const double *__restrict matrix,
              const int n,
              const double *__restrict fields,
              double *__restrict result)
    {
      static_for<count>([&](const auto i) {
        for (int node = 0; node < n; ++node)
          {
            double sum = -0.;
            static_for<count>(
              [&](const auto j) { sum += matrix[i * count + j] * fields[j * n + node]; });
            result[i * n + node] = sum;
          }
      });
    }

    /// Into the second cache.
    static LEEWARD_INLINE void
    prefetch_at(const void *place, const long bytes_ahead)
    {
      __builtin_prefetch(static_cast<const char *>(place) + bytes_ahead, 0, 2);
    }

    template <typename Number>
    static LEEWARD_INLINE Pack
    widened(const Number *numbers)
    {
      if constexpr (std::is_same_v<Number, double>)
        return load<Pack>(numbers);
#ifdef __AVX2__
      else if constexpr (lanes == 4 && std::is_same_v<Number, float>)
        return _mm256_cvtps_pd(_mm_loadu_ps(numbers));
      else if constexpr (lanes == 4)
        return _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadu_si64(numbers)));
#endif
#ifdef __AVX512F__
      else if constexpr (lanes == 8 && std::is_same_v<Number, float>)
        return _mm512_maskz_cvtps_pd(0xFF, _mm256_loadu_ps(numbers));
      else if constexpr (lanes == 8)
        return _mm512_maskz_cvtepi32_pd(
          0xFF, _mm256_cvtepi16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i *>(numbers))));
#endif
      else
        {
          Pack pack = {};
          for (int lane = 0; lane < lanes; ++lane)
            pack[lane] = numbers[lane];
          return pack;
        }
    }

    template <int n_vectors, int n_packs, typename Number>
    static LEEWARD_INLINE void
    multiply_strip(const Number *column,
                   const int     n_rows,
                   const int     n_columns,
                   const double *vectors,
                   double       *products,
                   const long    ahead)
    {
      Pack sums[n_vectors * n_packs];
      LEEWARD_UNROLL
      for (int i = 0; i < n_vectors * n_packs; ++i)
        sums[i] = Pack{};
      for (int j = 0; j < n_columns; ++j, column += n_rows)
        {
          for (std::size_t i = 0; i < n_packs * lanes; i += 64 / sizeof(Number))
            prefetch_at(column + i, ahead);
          LEEWARD_UNROLL
          for (int i = 0; i < n_vectors * n_packs; ++i)
            sums[i] += widened(column + i % n_packs * lanes) * vectors[i / n_packs * n_columns + j];
        }
      LEEWARD_UNROLL
      for (int i = 0; i < n_vectors * n_packs; ++i)
        store(sums[i], products + i / n_packs * (n_rows + most_lanes), i % n_packs);
    }

    /// The vectors follow each other. So do the products, with padding between them.
    template <int n_vectors, typename Number>
    static LEEWARD_INLINE void
    multiply_by_strips(const Number *matrix,
                       const int     n_rows,
                       const int     n_columns,
                       const double *vectors,
                       double       *products,
                       const long    ahead)
    {
      int row = 0;
      for (; row + (strip - 1) * lanes < n_rows; row += strip * lanes)
        multiply_strip<n_vectors, strip>(matrix + row, n_rows, n_columns, vectors, products + row,
                                         ahead);
      for (; row + lanes < n_rows; row += 2 * lanes)
        multiply_strip<n_vectors, 2>(matrix + row, n_rows, n_columns, vectors, products + row,
                                     ahead);
      if (row < n_rows)
        multiply_strip<n_vectors, 1>(matrix + row, n_rows, n_columns, vectors, products + row,
                                     ahead);
    }

    template <typename Number>
    static LEEWARD_INLINE void
    solve_as(const PackedInverse &inverse,
             const long           ahead,
             const double *__restrict rhs,
             double *__restrict solution)
    {
      const int            size    = size_or(inverse.n_columns);
      const Number        *entries = reinterpret_cast<const Number *>(inverse.factors + size);
      alignas(Pack) double scaled[largest_block];
      for (int i = 0; i < size; i += 8)
        prefetch_at(inverse.factors + i, ahead);
      for (int i = 0; i < size; ++i)
        scaled[i] = inverse.factors[i] * rhs[i];
      if (!inverse.is_complex)
        return multiply_by_strips<1>(entries, size, size, scaled, solution, ahead);

      for (int i = 0; i < size; ++i)
        scaled[size + i] = inverse.factors[i] * rhs[size + i];
      alignas(Pack) double of_real[largest_block + 2 * most_lanes];
      const double        *of_imaginary = of_real + 2 * size + most_lanes;
      multiply_by_strips<2>(entries, 2 * size, size, scaled, of_real, ahead);
      for (int i = 0; i < size; ++i)
        solution[i] = of_real[i] - of_imaginary[size + i];
      for (int i = 0; i < size; ++i)
        solution[size + i] = of_real[size + i] + of_imaginary[i];
    }
  };
} // namespace leeward
