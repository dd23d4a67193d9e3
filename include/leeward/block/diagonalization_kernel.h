#pragma once

#include <leeward/block/tensor_kernels.h>

// Fast diagonalization (eq:inverse_L2d) in real arithmetic. The transforms keep the real and the
// imaginary part of one mode of each conjugate pair, so they cost what real ones would, and complex
// numbers appear only in the division by the eigenvalues.
namespace leeward
{
  /// The coefficients of the Kronecker sum, lane by lane. With one layer, 1 / dt is part of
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
  divide_modes(
    Pack *z, const Pack real, const Pack total_imaginary, const Pack *imaginary, const double scale)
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
          imaginary[k] = group.pair_imaginary[k] * rates.axis[group.pair_axis[k]];
          static_for<(1 << k)>(
            [&](const auto i) { index[(1 << k) + i] = index[i] + group.pair_stride[k]; });
        });

        Pack z[count];
        static_for<count>([&](const auto i) { z[i] = modes[index[i]]; });
        divide_modes<n_pairs - 1>(z, real, imaginary[0], imaginary, 1.);
        static_for<count>([&](const auto i) { modes[index[i]] = z[i]; });
      }
  }

  template <int dim, typename Pack>
  __attribute__((flatten, noinline)) void
  divide_by_eigenvalues(const InverseTables    &tables,
                        const BlockRates<Pack> &rates,
                        Pack *__restrict modes)
  {
    for (const ModeGroup *group = tables.groups; group < tables.groups + tables.n_groups; ++group)
      {
        Pack real = rates.shift + group->real[time_axis] * rates.axis[time_axis];
        static_for<dim>([&](const auto axis) { real += group->real[axis] * rates.axis[axis]; });
        static_switch<0, dim + 1>(group->n_pairs, [&](const auto n_pairs) {
          divide_group<n_pairs>(*group, rates, real, modes);
        });
      }
  }

  /// `solution` may be `rhs`.
  template <typename Shape, typename Pack>
  void
  solve_by_diagonalization(const InverseTables    &tables,
                           const BlockRates<Pack> &rates,
                           const Pack             *rhs,
                           Pack                   *solution)
  {
    const int layers = Shape::layers(tables);
    const int size   = layers * Shape::n_nodes;
    for_each_axis<Shape>(layers, [&](const auto axis, const auto n, const auto stride) {
      transform_axis<n, stride>(tables.axis[axis].forward, size, axis == 0 ? rhs : solution,
                                solution);
    });
    divide_by_eigenvalues<Shape::dim>(tables, rates, solution);
    for_each_axis<Shape>(layers, [&](const auto axis, const auto n, const auto stride) {
      transform_axis<n, stride>(tables.axis[axis].backward, size, solution, solution);
    });
  }
} // namespace leeward
