#pragma once

#include "scheme/batch/simd.h"

#include <utility>

namespace leeward
{
  /// Moves the values of several cells into the lanes of packs, and back. It works on tiles of a
  /// few values from each cell, and the last tile overlaps the one before. A cell `is_short` if it
  /// has fewer than four values.
  template <int lanes, bool is_short>
  class Transposition
  {
  public:
    using Pack = PackOf<lanes>;

    /// Reads `count` values from each cell, starting at `offset`.
    static LEEWARD_INLINE void
    gather(const double *const *cells, const int offset, const int count, Pack *values)
    {
      if constexpr (is_short)
        {
          for (int i = 0; i < count; ++i)
            for (int lane = 0; lane < lanes; ++lane)
              values[i][lane] = cells[lane][offset + i];
          return;
        }
      for_each_tile(count, [&](const int first) {
        Pack rows[tile];
        LEEWARD_UNROLL
        for (int row = 0; row < tile; ++row)
          rows[row] = read_row(cells + row, offset + first);
        turn(rows);
        LEEWARD_UNROLL
        for (int row = 0; row < tile; ++row)
          values[first + row] = rows[row];
      });
    }

    /// The cells lie `stride` apart.
    static LEEWARD_INLINE void
    scatter(const Pack *values, const int count, double *cells, const std::size_t stride)
    {
      if constexpr (is_short)
        {
          for (int i = 0; i < count; ++i)
            for (int lane = 0; lane < lanes; ++lane)
              cells[lane * stride + i] = values[i][lane];
          return;
        }
      for_each_tile(count, [&](const int first) {
        Pack rows[tile];
        LEEWARD_UNROLL
        for (int row = 0; row < tile; ++row)
          rows[row] = values[first + row];
        turn(rows);
        LEEWARD_UNROLL
        for (int row = 0; row < tile; ++row)
          write_row(rows[row], cells + row * stride + first, stride);
      });
    }

  private:
    /// A pack of eight holds the rows of two tiles.
    static constexpr int tile = lanes < 4 ? lanes : 4;

    template <typename Work>
    static LEEWARD_INLINE void
    for_each_tile(const int count, const Work &work)
    {
      LEEWARD_UNROLL_LINES
      for (int first = 0; first + tile <= count; first += tile)
        work(first);
      if (count % tile != 0)
        work(count - tile);
    }

    static LEEWARD_INLINE Pack
    read_row(const double *const *cells, const int first)
    {
#ifdef __AVX512F__
      if constexpr (lanes == 8)
        return _mm512_mask_broadcast_f64x4(
          _mm512_castpd256_pd512(_mm256_loadu_pd(cells[0] + first)), 0xF0,
          _mm256_loadu_pd(cells[tile] + first));
      else
#endif
        return load<Pack>(cells[0] + first);
    }

    static LEEWARD_INLINE void
    write_row(const Pack row, double *values, [[maybe_unused]] const std::size_t stride)
    {

#ifdef __AVX512F__
      if constexpr (lanes == 8)
        {
          _mm256_storeu_pd(values, _mm512_maskz_extractf64x4_pd(0xF, row, 0));
          _mm256_storeu_pd(values + tile * stride, _mm512_maskz_extractf64x4_pd(0xF, row, 1));
        }
      else
#endif
        store(row, values);
    }

    /// The places count the lanes of `a`, and then those of `b`.
    template <int... places>
    static LEEWARD_INLINE Pack
    shuffled(const Pack a, const Pack b)
    {
#ifdef __clang__
      return __builtin_shufflevector(a, b, places...);
#else
      return __builtin_shuffle(a, b, decltype(a < b){places...});
#endif
    }

    /// Exchanges the blocks of `size` lanes that lie off the diagonal of two rows.
    template <int size, int... lane>
    static LEEWARD_INLINE void
    exchange(Pack &upper, Pack &lower, std::integer_sequence<int, lane...>)
    {
      const Pack first =
        shuffled<((lane & size) != 0 ? lanes + (lane ^ size) : lane)...>(upper, lower);
      lower = shuffled<((lane & size) != 0 ? lanes + lane : lane ^ size)...>(upper, lower);
      upper = first;
    }

    static LEEWARD_INLINE void
    turn(Pack *rows)
    {
      constexpr std::make_integer_sequence<int, lanes> all = {};
      exchange<1>(rows[0], rows[1], all);
      if constexpr (tile == 4)
        {
          exchange<1>(rows[2], rows[3], all);
          exchange<2>(rows[0], rows[2], all);
          exchange<2>(rows[1], rows[3], all);
        }
    }
  };
} // namespace leeward
