#pragma once

#include "scheme/batch/simd.h"
#include "solve/krylov/cell_kernels.h"

namespace leeward
{
  /// Builds and inverts the pivots of cells with `fixed_nodes` nodes, or with any number if that is
  /// 0. See CellKernels.
  template <int lanes, int fixed_nodes>
  class InversionKernels
  {
  public:
    static void
    subtract_path(const PathTask &task)
    {
      if (fixed_nodes > 0 && task.n_columns != fixed_nodes)
        return InversionKernels<lanes, 0>::subtract_path(task);
      task.is_complex ? subtract_path_of<2>(task) : subtract_path_of<1>(task);
    }

    static bool
    invert(double *matrix, const int size, const bool is_complex)
    {
      if (fixed_nodes > 0 && size != fixed_nodes)
        return InversionKernels<lanes, 0>::invert(matrix, size, is_complex);
      return is_complex ? gauss_jordan<2>(matrix, size) : gauss_jordan<1>(matrix, size);
    }

  private:
    using Pack = PackOf<lanes>;

    static constexpr int largest_block =
      fixed_nodes > 0 ? 2 * fixed_nodes : max_nodes *max_time_nodes;

    static LEEWARD_INLINE int
    size_or(const int size)
    {
      return fixed_nodes > 0 ? fixed_nodes : size;
    }

    template <int n_parts>
    static void
    subtract_path_of(const PathTask &task)
    {
      const long             size      = size_or(task.n_columns);
      const long             length    = n_parts * size;
      const FaceEntry *const end       = task.entries + task.n_entries;
      double *__restrict passed        = task.scratch;
      double *__restrict block         = task.block;
      const double *__restrict inverse = task.inverse;
      std::memset(passed, 0, size * length * sizeof(double));
      for (const FaceEntry *entry = task.entries; entry < end; ++entry)
        {
          const FaceEntry at = *entry;
          for (long i = 0; i < length; ++i)
            passed[at.ours * length + i] += at.to_there * inverse[at.theirs * length + i];
        }

      // A few columns at a time stay in the first cache.
      constexpr long together = 8;
      for (long first = 0; first < length; first += together)
        for (const FaceEntry *entry = task.entries; entry < end; ++entry)
          {
            const FaceEntry at = *entry;
            LEEWARD_UNROLL
            for (long column = 0; column < together; ++column)
              if (first + column < length)
                block[(first + column) * size + at.ours] -=
                  at.to_here * passed[(first + column) * size + at.theirs];
          }
    }

    /// result = keep * result + (real + i imaginary) * column. A complex number has two parts, and
    /// a real one has one.
    template <int n_parts>
    static LEEWARD_INLINE void
    add_column(const double real,
               const double imaginary,
               const double *__restrict column,
               const double *__restrict keep,
               const int size,
               double *__restrict result)
    {
      if constexpr (n_parts == 2)
        {
          double *__restrict imaginary_parts = result + size;
          for (int i = 0; i < size; ++i)
            {
              result[i] = keep[i] * result[i] + real * column[i] - imaginary * column[size + i];
              imaginary_parts[i] =
                keep[i] * imaginary_parts[i] + real * column[size + i] + imaginary * column[i];
            }
        }
      else
        for (int i = 0; i < size; ++i)
          result[i] = keep[i] * result[i] + real * column[i];
    }

    static LEEWARD_INLINE void
    swap_entries(double *a, double *b, const int count, const long distance)
    {
      for (long i = 0; i < count * distance; i += distance)
        {
          const double kept = a[i];
          a[i]              = b[i];
          b[i]              = kept;
        }
    }

    /// By column operations, with pivoting along the rows, which the scale of a row cannot mislead.
    /// Once row k has served, it takes the place of row k of the identity. A factor of 0 clears it,
    /// since a store to one entry would stall the next load of its pack.
    template <int n_parts>
    static bool
    gauss_jordan(double *matrix, const int given_size)
    {
      const int  size      = size_or(given_size);
      const int  length    = n_parts * size;
      const auto imaginary = [&](const double *entry) { return n_parts == 2 ? entry[size] : 0; };
      const auto weight    = [&](const double *entry) {
        return __builtin_fabs(entry[0]) + __builtin_fabs(imaginary(entry));
      };
      double zero_in_ones[2 * largest_block];
      for (int i = 0; i < 2 * size; ++i)
        zero_in_ones[i] = i == size ? 0 : 1;

      int pivots[largest_block];
      for (int k = 0; k < size; ++k)
        {
          double *const pivot_column = matrix + long(k) * length;
          double        largest      = weight(pivot_column + k);
          pivots[k]                  = k;
          for (int j = k + 1; j < size; ++j)
            if (const double other = weight(matrix + long(j) * length + k); other > largest)
              {
                largest   = other;
                pivots[k] = j;
              }
          if (!(largest > 0))
            return false;
          if (pivots[k] != k)
            swap_entries(pivot_column, matrix + long(pivots[k]) * length, length, 1);

          const double        *keep    = zero_in_ones + size - k;
          const double         a       = pivot_column[k] / largest;
          const double         b       = imaginary(pivot_column + k) / largest;
          const double         divisor = (a * a + b * b) * largest;
          alignas(Pack) double with_one[largest_block];
          alignas(Pack) double scaled[largest_block];
          for (int part = 0; part < n_parts; ++part)
            for (int i = 0; i < size; ++i)
              {
                with_one[part * size + i] =
                  keep[i] * pivot_column[part * size + i] + (part == 0 ? 1 - keep[i] : 0);
                scaled[part * size + i] = 0;
              }
          add_column<n_parts>(a / divisor, -b / divisor, with_one, keep, size, scaled);
          for (int j = 0; j < size; ++j)
            if (double *column = matrix + long(j) * length;
                fixed_nodes > 0 || weight(column + k) != 0)
              add_column<n_parts>(-column[k], -imaginary(column + k), scaled, keep, size, column);
          std::memcpy(pivot_column, scaled, length * sizeof(double));
        }
      for (int k = size - 1; k >= 0; --k)
        if (pivots[k] != k)
          swap_entries(matrix + k, matrix + pivots[k], n_parts * size, size);
      return true;
    }
  };
} // namespace leeward
