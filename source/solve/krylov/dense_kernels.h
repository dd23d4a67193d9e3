#pragma once

#include "element/tensor_index.h"
#include "scheme/batch/simd.h"
#include "solve/krylov/cell_kernels.h"

#include <cstdint>
#include <type_traits>

namespace leeward
{
  /// Dense matrices and long vectors. See CellKernels.
  template <int lanes>
  class DenseKernels
  {
  public:
    static void
    multiply(const double *matrix,
             const int     n_rows,
             const int     n_columns,
             const double *vector,
             double       *product)
    {
      multiply_by_strips<1>(matrix, n_rows, n_columns, vector, product);
    }

    static void
    add_solution(const PackedInverse &inverse, const double *rhs, double *result)
    {
      if (inverse.precision == Precision::fixed_point)
        (inverse.is_complex ? add_solution_as<std::int16_t, 2> :
                              add_solution_as<std::int16_t, 1>)(inverse, rhs, result);
      else if (inverse.precision == Precision::single)
        (inverse.is_complex ? add_solution_as<float, 2> : add_solution_as<float, 1>)(inverse, rhs,
                                                                                     result);
      else
        (inverse.is_complex ? add_solution_as<double, 2> : add_solution_as<double, 1>)(inverse, rhs,
                                                                                       result);
    }

    static bool
    invert(double *matrix, const int size, const bool is_complex)
    {
      return is_complex ? gauss_jordan<true>(matrix, size) : gauss_jordan<false>(matrix, size);
    }

    static void
    add_dot_products(const double *const *vectors,
                     const int            count,
                     const double        *first,
                     const double        *second,
                     const std::size_t    size,
                     double              *sums)
    {
      std::size_t start = 0;
      for (; start + chunk <= size; start += chunk)
        for (int j = 0; j < count; ++j)
          {
            Pack with_first[strip]  = {};
            Pack with_second[strip] = {};
            for (std::size_t i = start; i < start + chunk; i += strip * lanes)
              {
                LEEWARD_UNROLL
                for (int p = 0; p < strip; ++p)
                  {
                    const Pack value = load<Pack>(vectors[j] + i, p);
                    with_first[p] += value * load<Pack>(first + i, p);
                    with_second[p] += value * load<Pack>(second + i, p);
                  }
              }
            sums[2 * j] += total(with_first);
            sums[2 * j + 1] += total(with_second);
          }
      for (int j = 0; j < count; ++j)
        for (std::size_t i = start; i < size; ++i)
          {
            sums[2 * j] += vectors[j][i] * first[i];
            sums[2 * j + 1] += vectors[j][i] * second[i];
          }
    }

    static double
    add_combination(const double *const *vectors,
                    const int            count,
                    const double        *factors,
                    const std::size_t    size,
                    double              *result)
    {
      Pack        squares[strip] = {};
      std::size_t start          = 0;
      for (; start + chunk <= size; start += chunk)
        {
          for (int j = 0; j < count; ++j)
            add_multiple(factors[j], vectors[j] + start, chunk, result + start);
          for (std::size_t i = start; i < start + chunk; i += strip * lanes)
            for (int p = 0; p < strip; ++p)
              squares[p] += load<Pack>(result + i, p) * load<Pack>(result + i, p);
        }
      double sum = total(squares);
      for (int j = 0; j < count; ++j)
        add_multiple(factors[j], vectors[j] + start, static_cast<int>(size - start),
                     result + start);
      for (std::size_t i = start; i < size; ++i)
        sum += result[i] * result[i];
      return sum;
    }

  private:
    using Pack = PackOf<lanes>;

    /// Independent sums, enough to hide the latency of a multiplication.
    static constexpr int strip = 4;

    /// The part of a long vector that stays in the first cache while the others pass by.
    static constexpr int chunk = 1024;

    static constexpr int largest_block = max_nodes * (max_time_degree + 1);

    static LEEWARD_INLINE double
    total(const Pack *sums)
    {
      return sum_of_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
    }

    static LEEWARD_INLINE void
    add_multiple(const double factor,
                 const double *__restrict values,
                 const int size,
                 double *__restrict result)
    {
      for (int i = 0; i < size; ++i)
        result[i] += factor * values[i];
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
                   double       *products)
    {
      Pack sums[n_vectors * n_packs];
      LEEWARD_UNROLL
      for (int i = 0; i < n_vectors * n_packs; ++i)
        sums[i] = Pack{};
      for (int j = 0; j < n_columns; ++j, column += n_rows)
        {
          LEEWARD_UNROLL
          for (int i = 0; i < n_vectors * n_packs; ++i)
            sums[i] += widened(column + i % n_packs * lanes) * vectors[i / n_packs * n_columns + j];
        }
      LEEWARD_UNROLL
      for (int i = 0; i < n_vectors * n_packs; ++i)
        store(sums[i], products + i / n_packs * (n_rows + pack_padding), i % n_packs);
    }

    /// The vectors follow each other. So do the products, with padding between them.
    template <int n_vectors, typename Number>
    static LEEWARD_INLINE void
    multiply_by_strips(const Number *matrix,
                       const int     n_rows,
                       const int     n_columns,
                       const double *vectors,
                       double       *products)
    {
      int row = 0;
      for (; row + (strip - 1) * lanes < n_rows; row += strip * lanes)
        multiply_strip<n_vectors, strip>(matrix + row, n_rows, n_columns, vectors, products + row);
      for (; row + lanes < n_rows; row += 2 * lanes)
        multiply_strip<n_vectors, 2>(matrix + row, n_rows, n_columns, vectors, products + row);
      if (row < n_rows)
        multiply_strip<n_vectors, 1>(matrix + row, n_rows, n_columns, vectors, products + row);
    }

    /// A complex number has two parts, and a real one has one.
    template <typename Number, int n_parts>
    static void
    add_solution_as(const PackedInverse &inverse,
                    const double *__restrict rhs,
                    double *__restrict result)
    {
      const int size   = inverse.n_columns;
      const int n_rows = n_parts * size;
      double    scaled[largest_block];
      double    products[largest_block + 2 * pack_padding];
      for (int part = 0; part < n_parts; ++part)
        for (int i = 0; i < size; ++i)
          scaled[part * size + i] = inverse.factors[i] * rhs[part * size + i];
      multiply_by_strips<n_parts>(reinterpret_cast<const Number *>(inverse.factors + size), n_rows,
                                  size, scaled, products);
      add_multiple(1, products, n_rows, result);
      if constexpr (n_parts == 2)
        {
          const double *of_imaginary = products + n_rows + pack_padding;
          add_multiple(-1, of_imaginary + size, size, result);
          add_multiple(1, of_imaginary, size, result + size);
        }
    }

    /// result += (real + i imaginary) * column.
    template <bool is_complex>
    static LEEWARD_INLINE void
    add_column(const double real,
               const double imaginary,
               const double *__restrict column,
               const int size,
               double *__restrict result)
    {
      if constexpr (is_complex)
        {
          double *__restrict imaginary_parts = result + size;
          for (int i = 0; i < size; ++i)
            {
              result[i] += real * column[i] - imaginary * column[size + i];
              imaginary_parts[i] += real * column[size + i] + imaginary * column[i];
            }
        }
      else
        add_multiple(real, column, size, result);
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
    template <bool is_complex>
    static bool
    gauss_jordan(double *matrix, const int size)
    {
      const long length = is_complex ? 2 * size : size;
      const auto weight = [&](const double *entry) {
        return __builtin_fabs(entry[0]) + (is_complex ? __builtin_fabs(entry[size]) : 0);
      };
      int    pivots[largest_block];
      double scaled[largest_block];
      for (int k = 0; k < size; ++k)
        {
          double *const pivot_column = matrix + k * length;
          pivots[k]                  = k;
          for (int j = k + 1; j < size; ++j)
            if (weight(matrix + j * length + k) > weight(matrix + pivots[k] * length + k))
              pivots[k] = j;
          if (pivots[k] != k)
            swap_entries(pivot_column, matrix + pivots[k] * length, length, 1);
          const double scale = weight(pivot_column + k);
          if (!(scale > 0))
            return false;

          // Row k has served, and now takes the place of row k of the identity.
          const auto take = [&](double *column, const double left, double &real,
                                double &imaginary) {
            real      = column[k];
            imaginary = is_complex ? column[size + k] : 0;
            column[k] = left;
            if (is_complex)
              column[size + k] = 0;
          };
          double real      = 0;
          double imaginary = 0;
          take(pivot_column, 1, real, imaginary);
          real /= scale;
          imaginary /= scale;
          const double divisor = (real * real + imaginary * imaginary) * scale;
          std::memset(scaled, 0, length * sizeof(double));
          add_column<is_complex>(real / divisor, -imaginary / divisor, pivot_column, size, scaled);
          for (int j = 0; j < size; ++j)
            if (j != k)
              {
                take(matrix + j * length, 0, real, imaginary);
                if (real != 0 || imaginary != 0)
                  add_column<is_complex>(-real, -imaginary, scaled, size, matrix + j * length);
              }
          std::memcpy(pivot_column, scaled, length * sizeof(double));
        }
      for (int k = size - 1; k >= 0; --k)
        if (pivots[k] != k)
          swap_entries(matrix + k, matrix + pivots[k], static_cast<int>(length), size);
      return true;
    }
  };
} // namespace leeward
