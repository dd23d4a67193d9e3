#pragma once

#include "element/tensor_index.h"
#include "scheme/batch/prefetch_queue.h"
#include "scheme/batch/simd.h"

#include <type_traits>

// Sum factorisation: small matrices applied along one axis of a block of packs.
namespace leeward
{
  /// Calls `work` with each of 0, ..., count - 1 as a compile-time constant.
  template <int count, typename Work>
  LEEWARD_INLINE void
  static_for(const Work &work)
  {
    if constexpr (count > 0)
      {
        static_for<count - 1>(work);
        work(std::integral_constant<int, count - 1>());
      }
  }

  /// Calls `work` with `value`, which lies in [first, last], as a compile-time constant.
  template <int first, int last, typename Work>
  LEEWARD_INLINE void
  static_switch(const int value, const Work &work)
  {
    if constexpr (first < last)
      {
        if (value != first)
          return static_switch<first + 1, last>(value, work);
      }
    work(std::integral_constant<int, first>());
  }

  /// The sizes of a block. With `fixed_time_nodes` = 0 the number of time nodes is read at run
  /// time.
  template <typename PackType, int dim_, int n_, int fixed_time_nodes>
  struct BlockShape
  {
    using Pack                   = PackType;
    static constexpr int lanes   = lanes_of<Pack>;
    static constexpr int dim     = dim_;
    static constexpr int n       = n_;
    static constexpr int n_nodes = power(n, dim);
    static constexpr int n_lines = power(n, dim - 1);
    static constexpr int capacity =
      n_nodes * (fixed_time_nodes > 0 ? fixed_time_nodes : max_time_nodes);
    static constexpr bool has_time_axis = fixed_time_nodes != 1;

    template <typename Tables>
    static LEEWARD_INLINE int
    n_time_nodes(const Tables &tables)
    {
      const int count = fixed_time_nodes > 0 ? fixed_time_nodes : tables.n_time_nodes;
      if (count < 1 || count > max_time_nodes)
        __builtin_unreachable();
      return count;
    }
  };

  /// The compiler would make memset() a string instruction, which takes long to start.
  template <int n, typename Pack>
  LEEWARD_INLINE void
  set_to_zero(Pack *values, const int size)
  {
    for (Pack *line = values; line < values + size; line += n)
      static_for<n>([line](const auto k) { line[k] = Pack{}; });
  }

  /// Calls `work` with the first node of each line of n nodes, `stride` apart, among `size` nodes.
  template <int n, int stride, typename Work>
  LEEWARD_INLINE void
  for_each_line(const int size, const Work &work)
  {
    for (int slab = 0; slab < size; slab += n * stride)
      for (int start = slab; start < slab + stride; ++start)
        work(start);
  }

  /// Calls work(k, node) for each node of the lower face on an axis.
  template <typename Shape, int axis, typename Work>
  LEEWARD_INLINE void
  for_each_face_node(const Work &work)
  {
    constexpr int rows          = Shape::dim == 3 ? Shape::n : 1;
    constexpr int columns       = Shape::n_lines / rows;
    constexpr int row_stride    = axis == 2 ? Shape::n : Shape::n * Shape::n;
    constexpr int column_stride = axis == 0 ? Shape::n : 1;
    for (int row = 0; row < rows; ++row)
      {
        LEEWARD_UNROLL
        for (int column = 0; column < columns; ++column)
          work(row * columns + column, row * row_stride + column * column_stride);
      }
  }

  /// Hands row k of matrix * line to `use(k, value)`. The line is a copy, so `use` may overwrite
  /// it.
  template <int n, typename Entry, typename Pack, typename Use>
  LEEWARD_INLINE void
  multiply_line(const Entry *matrix, const Pack (&line)[n], const Use &use)
  {
    LEEWARD_UNROLL
    for (int k = 0; k < n; ++k)
      {
        Pack sum = ScalarOf<Pack>(matrix[k * n]) * line[0];
        LEEWARD_UNROLL
        for (int l = 1; l < n; ++l)
          sum += ScalarOf<Pack>(matrix[k * n + l]) * line[l];
        use(k, sum);
      }
  }

  /// Like PrefetchQueue, for three streams of one length, and without its branches.
  struct Lookahead
  {
    const double *streams[3];

    template <int doubles>
    LEEWARD_INLINE void
    advance()
    {
      LEEWARD_UNROLL
      for (const double *&stream : streams)
        {
          prefetch<doubles>(stream);
          stream += doubles;
        }
    }
  };

  /// out = matrix * in along one axis. `out` may be `in`.
  template <int n, int stride, int doubles_ahead, typename Pack>
  LEEWARD_INLINE void
  transform_axis(
    const double *__restrict matrix, const int size, const Pack *in, Pack *out, Lookahead &ahead)
  {
    for_each_line<n, stride>(size, [&](const int start) {
      ahead.advance<doubles_ahead>();
      Pack line[n];
      LEEWARD_UNROLL
      for (int l = 0; l < n; ++l)
        line[l] = in[start + l * stride];
      multiply_line(matrix, line,
                    [&](const int k, const Pack value) { out[start + k * stride] = value; });
    });
  }

  /// Reverses the lines along an axis, in the lanes of `mirrored`.
  template <int n, int stride, typename Pack>
  __attribute__((noinline)) void
  mirror_axis(const int size, const LaneSet mirrored, Pack *values)
  {
    for_each_line<n, stride>(size, [&](const int start) {
      LEEWARD_UNROLL
      for (int k = 0; k < n / 2; ++k)
        {
          Pack      &first = values[start + k * stride];
          Pack      &last  = values[start + (n - 1 - k) * stride];
          const Pack saved = first;
          first            = select(mirrored, last, first);
          last             = select(mirrored, saved, last);
        }
    });
  }

  /// Applies the matrix along an axis, in place. The lanes of `mirrored` are reversed: before the
  /// product, or else after it.
  template <int n, int stride, bool mirrors_first, typename Pack>
  LEEWARD_INLINE void
  transform_mirrored(const double  *matrix,
                     const int      size,
                     const LaneSet  mirrored,
                     Pack          *values,
                     PrefetchQueue &ahead)
  {
    // The cells of a batch are neighbours, so they mostly agree, and the matrix is reversed
    // instead.
    const bool     all_are_mirrored = mirrored == (1U << lanes_of<Pack>)-1;
    const bool     lanes_differ     = mirrored != 0 && !all_are_mirrored;
    ScalarOf<Pack> entries[n * n];
    if (all_are_mirrored)
      static_for<n>([&](const auto k) {
        LEEWARD_UNROLL
        for (int l = 0; l < n; ++l)
          entries[k * n + l] = matrix[mirrors_first ? k * n + n - 1 - l : (n - 1 - k) * n + l];
      });
    else
      for (int i = 0; i < n * n; ++i)
        entries[i] = matrix[i];

    if (mirrors_first && lanes_differ)
      mirror_axis<n, stride>(size, mirrored, values);
    for_each_line<n, stride>(
      size, [&](const int start) __attribute__((always_inline)) {
        if (stride == 1)
          ahead.advance<n * lanes_of<Pack>>();
        Pack line[n];
        LEEWARD_UNROLL
        for (int l = 0; l < n; ++l)
          line[l] = values[start + l * stride];
        multiply_line(entries, line,
                      [&](const int k, const Pack value) { values[start + k * stride] = value; });
      });
    if (!mirrors_first && lanes_differ)
      mirror_axis<n, stride>(size, mirrored, values);
  }

  /// out -= factor * matrix * in along one axis.
  template <int n, int stride, typename Pack>
  void
  subtract_along_axis(
    const double *__restrict matrix, const int size, const Pack factor, const Pack *in, Pack *out)
  {
    for_each_line<n, stride>(size, [&](const int start) {
      Pack line[n];
      LEEWARD_UNROLL
      for (int l = 0; l < n; ++l)
        line[l] = factor * in[start + l * stride];
      multiply_line(matrix, line,
                    [&](const int k, const Pack value) { out[start + k * stride] -= value; });
    });
  }

  /// Subtracts the volume term along one axis, in split form: between two nodes of a line flows the
  /// product of their mean rate and their mean value.
  template <int n, int stride, typename Pack>
  void
  subtract_fluxes(const ScalarOf<Pack> *__restrict half_derivative,
                  const int   size,
                  const Pack *rates,
                  const Pack *in,
                  Pack *__restrict out)
  {
    for_each_line<n, stride>(size, [&](const int start) {
      Pack sums[n];
      LEEWARD_UNROLL
      for (int k = 0; k < n; ++k)
        sums[k] = out[start + k * stride];
      LEEWARD_UNROLL
      for (int k = 0; k < n; ++k)
        {
          const int here = start + k * stride;
          LEEWARD_UNROLL
          for (int m = k + 1; m < n; ++m)
            {
              const int  there = start + m * stride;
              const Pack flux  = (rates[here] + rates[there]) * (in[here] + in[there]);
              sums[k] -= half_derivative[k * n + m] * flux;
              sums[m] -= half_derivative[m * n + k] * flux;
            }
          out[here] = sums[k];
        }
    });
  }

  template <typename Pack>
  struct SameFactor
  {
    Pack factor;

    LEEWARD_INLINE Pack
    operator()(int) const
    {
      return factor;
    }
  };

  /// Calls work(axis, n, stride) for each axis of a block, time included, with constants.
  template <typename Shape, typename Work>
  LEEWARD_INLINE void
  for_each_axis(const int n_time_nodes, const Work &work)
  {
    static_for<Shape::dim>([&](const auto axis) {
      work(axis, std::integral_constant<int, Shape::n>(),
           std::integral_constant<int, power(Shape::n, axis)>());
    });
    if constexpr (Shape::has_time_axis)
      if (n_time_nodes > 1)
        static_switch<2, max_time_nodes>(n_time_nodes, [&](const auto n) {
          work(std::integral_constant<int, time_axis>(), n,
               std::integral_constant<int, Shape::n_nodes>());
        });
  }

  /// As many independent sums as the registers hold.
  template <typename Pack>
  constexpr int rows_in_registers = lanes_of<Pack> == 8 ? 16 : 8;

  template <int rows, bool looks_ahead, typename Pack>
  LEEWARD_INLINE void
  multiply_rows(const double *matrix, const int size, const Pack *in, Pack *out, Lookahead &ahead)
  {
    Pack sums[rows] = {};
    for (int column = 0; column < size; ++column, matrix += size)
      {
        if (looks_ahead)
          ahead.advance<lanes_of<Pack>>();
        LEEWARD_UNROLL
        for (int row = 0; row < rows; ++row)
          sums[row] += matrix[row] * in[column];
      }
    LEEWARD_UNROLL
    for (int row = 0; row < rows; ++row)
      out[row] = sums[row];
  }

  /// out = matrix * in, for a square matrix stored by columns.
  template <typename Pack>
  void
  multiply_dense(const double *matrix, const int size, const Pack *in, Pack *out, Lookahead ahead)
  {
    constexpr int many = rows_in_registers<Pack>;
    int           row  = 0;
    if (size >= many)
      {
        multiply_rows<many, true>(matrix, size, in, out, ahead);
        row = many;
      }
    for (; row + many <= size; row += many)
      multiply_rows<many, false>(matrix + row, size, in, out + row, ahead);
    for (; row + 4 <= size; row += 4)
      multiply_rows<4, false>(matrix + row, size, in, out + row, ahead);
    for (; row < size; ++row)
      multiply_rows<1, false>(matrix + row, size, in, out + row, ahead);
  }
} // namespace leeward
