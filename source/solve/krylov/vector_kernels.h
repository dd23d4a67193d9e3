#pragma once

#include "scheme/batch/simd.h"

#include <cstddef>

namespace leeward
{
  /// Work on long vectors. See CellKernels.
  template <int lanes>
  class VectorKernels
  {
  public:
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
  };
} // namespace leeward
