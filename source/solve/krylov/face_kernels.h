#pragma once

#include "element/tensor_index.h"
#include "scheme/batch/simd.h"
#include "solve/krylov/cell_kernels.h"

namespace leeward
{
  /// The terms on the faces of one cell with n^dim nodes. See CellKernels.
  ///
  /// The packs run along the lines of nodes in x. In the local arrays each line is padded to whole
  /// packs, and the lanes beyond its end hold values that nobody reads.
  template <int lanes, int dim, int n>
  class FaceKernels
  {
  public:
    static void
    take_traces(const CellTerms &terms, const unsigned int faces, const double *u, double *traces)
    {
      take_traces_across<0>(terms, faces, u, traces);
      if constexpr (dim > 1)
        take_traces_across<1>(terms, faces, u, traces);
      if constexpr (dim > 2)
        take_traces_across<2>(terms, faces, u, traces);
    }

    static void
    add_face_terms(const CellTerms   &terms,
                   const unsigned int faces,
                   const double      *own,
                   const OtherSides  &others,
                   const double       factor,
                   double            *result)
    {
      if (faces == 0)
        return;
      Pack sums[on_face * per_line];
      LEEWARD_UNROLL
      for (int i = 0; i < on_face * per_line; ++i)
        sums[i] = read<n_nodes>(result, i);
      add_terms_across<0>(terms, faces, own, others, factor, sums);
      if constexpr (dim > 1)
        add_terms_across<1>(terms, faces, own, others, factor, sums);
      if constexpr (dim > 2)
        add_terms_across<2>(terms, faces, own, others, factor, sums);
      write<n_nodes>(sums, result);
    }

  private:
    static constexpr int n_nodes = power(n, dim);
    static constexpr int on_face = power(n, dim - 1);
    static constexpr int width   = dim == 1 ? 1 : width_for_line(lanes, n);
    using Pack                   = PackOf<width>;

    /// The packs in a line, and on a face.
    static constexpr int per_line = (n + width - 1) / width;
    static constexpr int per_face = dim == 1 ? 1 : on_face / n * per_line;

    static constexpr double zeros[2 * on_face]               = {};
    static constexpr double one_in_zeros[3 * max_degree + 1] = {0, 0, 0, 0, 0, 0, 0, 0, 1};
    static_assert(one_in_zeros[max_degree] == 1);

    /// Where pack number i starts in an array without padding, and how many of its lanes are in
    /// use.
    static constexpr int
    start_of(const int i)
    {
      return i / per_line * n + i % per_line * width;
    }

    static constexpr int last_lanes = n - (per_line - 1) * width;

    /// Pack number i of an array of `size` values, whose end it does not pass.
    template <int size>
    static LEEWARD_INLINE Pack
    read(const double *values, const int i)
    {
      if constexpr (last_lanes < width)
        if (start_of(i) + width > size)
          {
            Pack pack = {};
            LEEWARD_UNROLL
            for (int lane = 0; lane < last_lanes; ++lane)
              pack[lane] = values[start_of(i) + lane];
            return pack;
          }
      return load<Pack>(values + start_of(i));
    }

    /// A pack that overhangs its line is overwritten by the next.
    template <int size>
    static LEEWARD_INLINE void
    write(const Pack *packs, double *values)
    {
      constexpr int count = size == 1 ? 1 : size / n * per_line;
      LEEWARD_UNROLL
      for (int i = 0; i < count; ++i)
        if (start_of(i) + width <= size)
          store(packs[i], values + start_of(i));
        else
          for (int lane = 0; lane < last_lanes; ++lane)
            values[start_of(i) + lane] = lane_of(packs[i], lane);
    }

    static LEEWARD_INLINE double
    lane_of(const Pack &pack, const int lane)
    {
      if constexpr (width == 1)
        return pack;
      else
        return pack[lane];
    }

    /// Node k of a face, from its packs.
    static LEEWARD_INLINE double
    node_of(const Pack *packs, const int k)
    {
      return lane_of(packs[k / n * per_line + k % n / width], k % n % width);
    }

    /// The pack of the cell that lies behind pack i of a face across y or z, at place m of that
    /// axis.
    template <int axis>
    static constexpr int
    behind(const int i, const int m)
    {
      return axis == 1 ? (i / per_line * n + m) * per_line + i % per_line : m * per_face + i;
    }

    /// The values there, for any axis.
    template <int axis>
    static LEEWARD_INLINE Pack
    read_behind(const double *u, const int i, const int m)
    {
      if constexpr (axis > 0)
        return read<n_nodes>(u, behind<axis>(i, m));
      else if constexpr (width == 1)
        return u[i * n + m];
      else
        {
          Pack pack = {};
          LEEWARD_UNROLL
          for (int lane = 0; lane < width; ++lane)
            if (i % per_line * width + lane < n)
              pack[lane] = u[(start_of(i) + lane) * n + m];
          return pack;
        }
    }

    /// Pack i of a 1D matrix applied along one of a face's own axes.
    template <int face_axis>
    static LEEWARD_INLINE Pack
    along_face(const double *matrix, const double *transposed, const Pack *values, const int i)
    {
      Pack sum = {};
      LEEWARD_UNROLL
      for (int m = 0; m < n; ++m)
        if constexpr (face_axis == 0)
          sum += load<Pack>(transposed + m * n + i % per_line * width) *
                 node_of(values, i / per_line * n + m);
        else
          sum += matrix[i / per_line * n + m] * values[m * per_line + i % per_line];
      return sum;
    }

    static LEEWARD_INLINE const double *
    depths_along(const CellTerms &terms, const int face, const int axis)
    {
      return terms.depths + (terms.is_orthogonal ? face : face * dim + axis) * on_face;
    }

    /// The axis of the cell that is a face's own axis number `face_axis`.
    static constexpr int
    tangent(const int face, const int face_axis)
    {
      return face_axis < face / 2 ? face_axis : face_axis + 1;
    }

    template <int face_axis>
    static LEEWARD_INLINE void
    add_tangential_drop(const CellTerms &terms, const int face, const Pack *values, Pack *drops)
    {
      const double *depths = depths_along(terms, face, tangent(face, face_axis));
      LEEWARD_UNROLL_LINES
      for (int i = 0; i < per_face; ++i)
        drops[i] += read<on_face>(depths, i) *
                    along_face<face_axis>(terms.derivative, terms.transposed_derivative, values, i);
    }

    /// The transpose of add_tangential_drop().
    template <int face_axis>
    static LEEWARD_INLINE void
    add_tangential_load(const CellTerms &terms, const int face, const Pack *drop_loads, Pack *loads)
    {
      const double *depths = depths_along(terms, face, tangent(face, face_axis));
      Pack          slope_loads[per_face];
      LEEWARD_UNROLL_LINES
      for (int i = 0; i < per_face; ++i)
        slope_loads[i] = read<on_face>(depths, i) * drop_loads[i];
      LEEWARD_UNROLL_LINES
      for (int i = 0; i < per_face; ++i)
        loads[i] +=
          along_face<face_axis>(terms.transposed_derivative, terms.derivative, slope_loads, i);
    }

    template <int axis>
    static LEEWARD_INLINE void
    take_traces_across(const CellTerms   &terms,
                       const unsigned int faces,
                       const double *__restrict u,
                       double *__restrict traces)
    {
      for (int face = 2 * axis; face < 2 * axis + 2; ++face)
        if ((faces >> face & 1U) != 0)
          {
            const double *row = terms.derivative + face % 2 * (n - 1) * n;
            Pack          values[per_face];
            Pack          drops[per_face];
            LEEWARD_UNROLL_LINES
            for (int i = 0; i < per_face; ++i)
              {
                Pack slope = {};
                LEEWARD_UNROLL
                for (int m = 0; m < n; ++m)
                  slope += row[m] * read_behind<axis>(u, i, m);
                values[i] =
                  face % 2 == 0 ? read_behind<axis>(u, i, 0) : read_behind<axis>(u, i, n - 1);
                drops[i] = read<on_face>(depths_along(terms, face, axis), i) * slope;
              }
            if constexpr (dim > 1)
              if (!terms.is_orthogonal)
                {
                  add_tangential_drop<0>(terms, face, values, drops);
                  if constexpr (dim > 2)
                    add_tangential_drop<1>(terms, face, values, drops);
                }
            write<on_face>(values, traces + 2 * face * on_face);
            write<on_face>(drops, traces + (2 * face + 1) * on_face);
          }
    }

    /// The terms are (e (g - g') - inflow u') v - e (u - u') d(v).
    template <int axis>
    static LEEWARD_INLINE void
    add_terms_across(const CellTerms   &terms,
                     const unsigned int faces,
                     const double      *own,
                     const OtherSides  &others,
                     const double       factor,
                     Pack              *sums)
    {
      for (int face = 2 * axis; face < 2 * axis + 2; ++face)
        if ((faces >> face & 1U) != 0)
          {
            const double *ours   = own != nullptr ? own + 2 * face * on_face : zeros;
            const double *theirs = others.traces[face] != nullptr ? others.traces[face] : zeros;
            const double *upwind = others.upwind[face] != nullptr ? others.upwind[face] : zeros;
            Pack          loads[per_face];
            Pack          drop_loads[per_face];
            LEEWARD_UNROLL_LINES
            for (int i = 0; i < per_face; ++i)
              {
                const Pack exchange = factor * read<on_face>(terms.exchanges + face * on_face, i);
                const Pack inflow   = factor * read<on_face>(terms.inflows + face * on_face, i);
                const Pack jump     = read<on_face>(ours, i) - read<on_face>(theirs, i);
                const Pack drop_jump =
                  read<on_face>(ours + on_face, i) - read<on_face>(theirs + on_face, i);
                loads[i]      = exchange * (jump - drop_jump) - inflow * read<on_face>(upwind, i);
                drop_loads[i] = -exchange * jump;
              }
            if constexpr (dim > 1)
              if (!terms.is_orthogonal)
                {
                  add_tangential_load<0>(terms, face, drop_loads, loads);
                  if constexpr (dim > 2)
                    add_tangential_load<1>(terms, face, drop_loads, loads);
                }
            LEEWARD_UNROLL_LINES
            for (int i = 0; i < per_face; ++i)
              drop_loads[i] *= read<on_face>(depths_along(terms, face, axis), i);
            lift<axis>(terms, face % 2 * (n - 1), loads, drop_loads, sums);
          }
    }

    /// Adds the factors of v and of its derivative along `axis`, on the face at place `end` of it.
    template <int axis>
    static LEEWARD_INLINE void
    lift(
      const CellTerms &terms, const int end, const Pack *loads, const Pack *slope_loads, Pack *sums)
    {
      const double *row    = terms.derivative + end * n;
      const double *is_end = one_in_zeros + max_degree - end;
      if constexpr (axis == 0)
        {
          LEEWARD_UNROLL
          for (int k = 0; k < on_face; ++k)
            for (int part = 0; part < per_line; ++part)
              sums[k * per_line + part] += load<Pack>(row, part) * node_of(slope_loads, k) +
                                           load<Pack>(is_end, part) * node_of(loads, k);
        }
      else
        {
          LEEWARD_UNROLL_LINES
          for (int i = 0; i < per_face; ++i)
            {
              LEEWARD_UNROLL
              for (int m = 0; m < n; ++m)
                sums[behind<axis>(i, m)] += row[m] * slope_loads[i] + is_end[m] * loads[i];
            }
        }
    }
  };
} // namespace leeward
