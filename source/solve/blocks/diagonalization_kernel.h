#pragma once

#include "scheme/batch/tensor_kernels.h"
#include "solve/blocks/inverse_tables.h"

// Fast diagonalization (equation 45) in real arithmetic. The transforms keep the real and the
// imaginary part of one mode of each conjugate pair, so they cost what real ones would, and complex
// numbers appear only in the division by the eigenvalues.
namespace leeward
{
  /// The coefficients of the Kronecker sum, lane by lane. With one time node, 1 / dt is part of
  /// `shift`.
  template <typename Pack>
  struct BlockRates
  {
    Pack axis[n_axes];
    Pack shift;
  };

  /// Divides 2^depth complex numbers, stored as (real, imaginary), by their eigenvalues. Each
  /// further pair adds +-imaginary[depth] to the eigenvalue of the combinations a +- i b of its two
  /// halves.
  template <int depth, typename Pack>
  LEEWARD_INLINE void
  divide_modes(Pack                *z,
               const Pack           real,
               const Pack           total_imaginary,
               const Pack          *imaginary,
               const ScalarOf<Pack> scale)
  {
    if constexpr (depth == 0)
      {
        const Pack factor = scale / (real * real + total_imaginary * total_imaginary);
        const Pack re     = z[0] * real + z[1] * total_imaginary;
        z[1]              = (z[1] * real - z[0] * total_imaginary) * factor;
        z[0]              = re * factor;
      }
    else
      {
        constexpr int half = 1 << depth;
        LEEWARD_UNROLL
        for (Pack *a = z, *b = z + half; a < z + half; a += 2, b += 2)
          {
            const Pack a_re = a[0], a_im = a[1], b_re = b[0], b_im = b[1];
            a[0] = a_re - b_im;
            a[1] = a_im + b_re;
            b[0] = a_re + b_im;
            b[1] = a_im - b_re;
          }
        divide_modes<depth - 1>(z, real, total_imaginary + imaginary[depth], imaginary, scale / 2);
        divide_modes<depth - 1>(z + half, real, total_imaginary - imaginary[depth], imaginary,
                                scale / 2);
        LEEWARD_UNROLL
        for (Pack *a = z, *b = z + half; a < z + half; a += 2, b += 2)
          {
            const Pack a_re = a[0], a_im = a[1], b_re = b[0], b_im = b[1];
            a[0] = a_re + b_re;
            a[1] = a_im + b_im;
            b[0] = a_im - b_im;
            b[1] = b_re - a_re;
          }
      }
  }

  template <int n_pairs, typename Pack>
  LEEWARD_INLINE void
  divide_group(const ModeGroup &group, const BlockRates<Pack> &rates, const Pack real, Pack *modes)
  {
    if constexpr (n_pairs == 0)
      modes[group.first] /= real;
    else
      {
        constexpr int count = 1 << n_pairs;
        Pack          imaginary[n_pairs];
        int           index[count] = {group.first};
        static_for<n_pairs>([&](const auto k) {
          imaginary[k] = ScalarOf<Pack>(group.pair_imaginary[k]) * rates.axis[group.pair_axis[k]];
          static_for<(1 << k)>(
            [&](const auto i) { index[(1 << k) + i] = index[i] + group.pair_stride[k]; });
        });

        Pack z[count];
        static_for<count>([&](const auto i) { z[i] = modes[index[i]]; });
        divide_modes<n_pairs - 1>(z, real, imaginary[0], imaginary, 1);
        static_for<count>([&](const auto i) { modes[index[i]] = z[i]; });
      }
  }

  /// Back substitution: removes the modes that are known from those of the next stage.
  template <typename Shape, typename Pack>
  LEEWARD_INLINE void
  substitute(const InverseTables &tables, const ModeStage &stage, const Pack rate, Pack *modes)
  {
    constexpr int stride = Shape::n_lines;
    for (int k = stage.first_coordinate; k < stage.end_coordinate; ++k)
      for (int l = stage.end_coordinate; l < Shape::n; ++l)
        {
          const Pack factor = ScalarOf<Pack>(tables.coupling[k * Shape::n + l]) * rate;
          for (Pack *time_node = modes;
               time_node < modes + Shape::n_time_nodes(tables) * Shape::n_nodes;
               time_node += Shape::n_nodes)
            {
              LEEWARD_UNROLL_LINES
              for (int i = 0; i < stride; ++i)
                time_node[k * stride + i] -= factor * time_node[l * stride + i];
            }
        }
  }

  template <int dim, typename Pack>
  __attribute__((flatten, noinline)) void
  divide_by_eigenvalues(const ModeGroup        *first,
                        const ModeGroup        *end,
                        const BlockRates<Pack> &rates,
                        Pack *__restrict modes)
  {
    for (const ModeGroup *group = first; group < end; ++group)
      {
        Pack real = rates.shift + ScalarOf<Pack>(group->real[time_axis]) * rates.axis[time_axis];
        static_for<dim>(
          [&](const auto axis) { real += ScalarOf<Pack>(group->real[axis]) * rates.axis[axis]; });
        static_switch<0, dim + 1>(group->n_pairs, [&](const auto n_pairs) {
          divide_group<n_pairs>(*group, rates, real, modes);
        });
      }
  }

  template <typename Shape, typename Pack>
  LEEWARD_INLINE void
  solve_modes(const InverseTables &tables, const BlockRates<Pack> &rates, Pack *modes)
  {
    for (int stage = 0, first = 0; stage < tables.n_stages;
         first = tables.stages[stage++].end_group)
      {
        substitute<Shape>(tables, tables.stages[stage], rates.axis[Shape::dim - 1], modes);
        divide_by_eigenvalues<Shape::dim>(
          tables.groups + first, tables.groups + tables.stages[stage].end_group, rates, modes);
      }
  }

  /// In place, with the lanes of `mirrored[axis]` reversed along each axis of space.
  template <typename Shape, typename Pack>
  __attribute__((flatten, noinline)) void
  solve_by_diagonalization(const InverseTables    &tables,
                           const BlockRates<Pack> &rates,
                           const LaneSet          *mirrored,
                           Pack                   *values,
                           PrefetchQueue          &ahead)
  {
    const int n_time_nodes = Shape::n_time_nodes(tables);
    for_each_axis<Shape>(n_time_nodes, [&](const auto axis, const auto n, const auto stride) {
      transform_mirrored<n, stride, true>(tables.axis[axis].forward, n_time_nodes * Shape::n_nodes,
                                          axis < Shape::dim ? mirrored[axis] : 0, values, ahead);
    });
    solve_modes<Shape>(tables, rates, values);
    for_each_axis<Shape>(n_time_nodes, [&](const auto axis, const auto n, const auto stride) {
      transform_mirrored<n, stride, false>(tables.axis[axis].backward,
                                           n_time_nodes * Shape::n_nodes,
                                           axis < Shape::dim ? mirrored[axis] : 0, values, ahead);
    });
  }

  /// `solution` may be `rhs`.
  template <typename Shape, typename Pack>
  void
  solve_by_diagonalization(const InverseTables    &tables,
                           const BlockRates<Pack> &rates,
                           const Pack             *rhs,
                           Pack                   *solution,
                           Lookahead               ahead)
  {
    // The 2 * dim transforms together look one batch ahead.
    constexpr int per_line     = (Shape::n * Shape::lanes + 2 * Shape::dim - 1) / (2 * Shape::dim);
    const int     n_time_nodes = Shape::n_time_nodes(tables);
    const int     size         = n_time_nodes * Shape::n_nodes;
    for_each_axis<Shape>(n_time_nodes, [&](const auto axis, const auto n, const auto stride) {
      transform_axis<n, stride, per_line>(tables.axis[axis].forward, size,
                                          axis == 0 ? rhs : solution, solution, ahead);
    });
    solve_modes<Shape>(tables, rates, solution);
    for_each_axis<Shape>(n_time_nodes, [&](const auto axis, const auto n, const auto stride) {
      transform_axis<n, stride, per_line>(tables.axis[axis].backward, size, solution, solution,
                                          ahead);
    });
  }
} // namespace leeward
