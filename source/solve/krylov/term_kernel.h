#pragma once

#include "scheme/batch/tensor_kernels.h"
#include "solve/krylov/cell_kernels.h"
#include "solve/krylov/transposition.h"

namespace leeward
{
  /// The flow, the reaction and the diffusion for a batch of cells with n^dim nodes, by sum
  /// factorisation. With `fixed_n` = 0, n is read at run time. See TermTask.
  template <int lanes, int dim, int fixed_n>
  class TermKernel
  {
  public:
    static void
    apply(const TermTask &task)
    {
      const TermKernel kernel(task);
      for (int i = 0; i < task.n_components; ++i)
        if (task.tables[i].is_general)
          task.has_own ? kernel.apply_to<true, true>(i) : kernel.apply_to<true, false>(i);
        else
          task.has_own ? kernel.apply_to<false, true>(i) : kernel.apply_to<false, false>(i);
    }

  private:
    using Pack                    = PackOf<lanes>;
    static constexpr int capacity = power(fixed_n > 0 ? fixed_n : max_line, dim);

    using Turn = Transposition<lanes, (capacity < 4)>;

    /// The code for a small cell has no loops.
    static constexpr bool is_small = fixed_n > 0 && capacity <= 27;

    /// A node, by its number and by its place along each axis.
    struct Node
    {
      int index;
      int along[3];
    };

    /// Asks for the next table at the pace at which the current one is read.
    template <int n_packs>
    struct Prefetcher
    {
      static constexpr int n_lines = (n_packs * lanes + 7) / 8;

      LEEWARD_INLINE void
      advance()
      {
        static_for<n_lines>([this](auto) {
          __builtin_prefetch(place, 0, 2);
          place += step;
        });
      }

      const char *place;
      int         step;
    };

    /// For `count` items of `n_packs` from place `first` on. Components that share a table share
    /// the work.
    template <int n_packs>
    LEEWARD_INLINE Prefetcher<n_packs>
                   prefetcher(const int component, const int first, const int count) const
    {
      constexpr int n_lines   = Prefetcher<n_packs>::n_lines;
      constexpr int bytes     = n_packs * sizeof(Pack) / n_lines + 1;
      const bool    is_shared = task.next_tables[0] == task.next_tables[task.n_components - 1];
      const int     step      = is_shared ? bytes / task.n_components : bytes;
      return {reinterpret_cast<const char *>(task.next_tables[component] + first * lanes) +
                (is_shared ? component * count * n_lines * step : 0),
              step};
    }

    explicit TermKernel(const TermTask &task)
      : task(task)
    {
    }

    LEEWARD_INLINE int
    n() const
    {
      if constexpr (fixed_n > 0)
        return fixed_n;
      if (task.degree < 4 || task.degree > max_degree)
        __builtin_unreachable();
      return task.degree + 1;
    }

    LEEWARD_INLINE int
    stride(const int axis) const
    {
      return (axis > 0 ? n() : 1) * (axis > 1 ? n() : 1) * (axis > 2 ? n() : 1);
    }

    /// Calls work(place) along a line, or once with the place `only` if that is not negative.
    template <bool unrolls = (fixed_n > 0), typename Work>
    LEEWARD_INLINE void
    for_line(const int only, const Work &work) const
    {
      if (only >= 0)
        work(only);
      else if constexpr (unrolls)
        {
          LEEWARD_UNROLL
          for (int place = 0; place < fixed_n; ++place)
            work(place);
        }
      else
        {
          const int count = n();
#pragma GCC unroll 1
          for (int place = 0; place < count; ++place)
            work(place);
        }
    }

    /// Calls work(node) for the nodes of a face or, for `face` = -1, of the cell.
    template <int face, typename Work>
    LEEWARD_INLINE void
    for_nodes(const Work &work) const
    {
      const auto only = [this](const int axis) {
        return axis >= dim ? 0 : face >= 0 && axis == face / 2 ? face % 2 * (n() - 1) : -1;
      };
      for_line<is_small>(only(2), [&](const int z) {
        for_line<is_small || (fixed_n > 0 && face < 0)>(only(1), [&](const int y) {
          for_line(only(0), [&](const int x) { work(Node{x + n() * (y + n() * z), {x, y, z}}); });
        });
      });
    }

    /// Differences keep the size of u out of the round-off, which a thin cell would amplify.
    LEEWARD_INLINE Pack
    slope(const Pack *u, const Node &node, const int axis) const
    {
      const Pack *line = u + node.index - node.along[axis] * stride(axis);
      if constexpr (fixed_n == 2)
        return line[stride(axis)] - line[0];
      const double *row = task.derivative + node.along[axis] * n();
      Pack          sum = -Pack{};
      for_line(-1, [&](const int m) {
        if (m > 0)
          sum += row[m] * (line[m * stride(axis)] - line[0]);
      });
      return sum;
    }

    /// The transpose of slope().
    LEEWARD_INLINE void
    add_to_slope(Pack *sums, const Node &node, const int axis, const Pack load) const
    {
      Pack *line = sums + node.index - node.along[axis] * stride(axis);
      if constexpr (fixed_n == 2)
        {
          line[0] -= load;
          line[stride(axis)] += load;
          return;
        }
      const double *row = task.derivative + node.along[axis] * n();
      for_line(-1, [&](const int m) { line[m * stride(axis)] += row[m] * load; });
    }

    template <bool is_general, bool has_own>
    __attribute__((flatten, noinline)) void
    apply_to(const int component) const
    {
      const int         n_nodes = stride(dim);
      const TableLayout layout  = table_layout(dim, n_nodes, stride(dim - 1), is_general);
      const Pack       *table   = packs<Pack>(task.tables[component].values);

      constexpr TableLayout per_node = table_layout(dim, 1, 1, is_general);
      auto                  next_faces =
        prefetcher<per_node.per_face_node>(component, layout.faces, 2 * dim * stride(dim - 1));

      Pack u[capacity];
      Pack across[capacity];
      Pack sums[capacity];
      for_nodes<-1>([&](const Node &node) { sums[node.index] = -Pack{}; });
      if constexpr (has_own)
        {
          Turn::gather(task.own, component * n_nodes, n_nodes, u);
          add_volume_terms<is_general>(layout, table, u, sums,
                                       prefetcher<per_node.faces>(component, 0, n_nodes));
        }
      static_for<2 * dim>([&](const auto face) {
        if ((task.faces >> face & 1U) != 0)
          Turn::gather(task.across[face], component * n_nodes, n_nodes, across);
        else if constexpr (has_own)
          for_nodes<-1>([&](const Node &node) { across[node.index] = Pack{}; });
        else
          return;
        add_face_terms<is_general, has_own, face>(
          layout, table + layout.faces + face * stride(dim - 1) * layout.per_face_node, u, across,
          sums, next_faces);
      });
      Turn::scatter(sums, n_nodes, task.rows + component * n_nodes, task.stride);
    }

    /// With h = weight * flux / 2, the split form of the advection is h . grad u - div(h u), plus a
    /// part of the diagonal.
    template <bool is_general, typename Ahead>
    LEEWARD_INLINE void
    add_volume_terms(
      const TableLayout &layout, const Pack *table, const Pack *u, Pack *sums, Ahead next) const
    {
      for_nodes<-1>([&](const Node &node) {
        next.advance();
        const auto at = [&](const int first, const int part) {
          return table[first + part * stride(dim) + node.index];
        };
        Pack slopes[dim];
        static_for<dim>([&](const auto axis) { slopes[axis] = slope(u, node, axis); });
        sums[node.index] += at(layout.diagonal, 0) * u[node.index];
        static_for<dim>([&](const auto axis) {
          const Pack half_flux = at(layout.half_fluxes, axis);
          Pack       flux      = -half_flux * u[node.index];
          static_for<dim>([&](const auto other) {
            if (is_general || other == axis)
              flux += at(layout.conductances, axis_pair(dim, axis, other)) * slopes[other];
          });
          sums[node.index] += half_flux * slopes[axis];
          add_to_slope(sums, node, axis, flux);
        });
      });
    }

    /// The terms are (e (g - g') - inflow u') v - e (u - u') d(v).
    template <bool is_general, bool has_own, int face, typename Ahead>
    LEEWARD_INLINE void
    add_face_terms(const TableLayout &layout,
                   const Pack        *rates,
                   const Pack        *u,
                   const Pack        *across,
                   Pack              *sums,
                   Ahead             &next) const
    {
      constexpr int normal        = face / 2;
      const Pack    outward_depth = broadcast<Pack>(face % 2 == 0 ? -task.depth : task.depth);
      for_nodes<face>([&](const Node &node) {
        Node facing          = node;
        facing.along[normal] = n() - 1 - node.along[normal];
        facing.index += (facing.along[normal] - node.along[normal]) * stride(normal);
        const auto depth = [&](const int axis) {
          return is_general ? rates[layout.depths + axis] : outward_depth;
        };

        const Pack jump = has_own ? u[node.index] - across[facing.index] : -across[facing.index];
        Pack       robin_jump = jump - outward_depth * slope(across, facing, normal);
        static_for<dim>([&](const auto axis) {
          if (has_own && (is_general || axis == normal))
            robin_jump -= depth(axis) * slope(u, node, axis);
          if (is_general && axis != normal)
            robin_jump += rates[layout.depths_across + (axis < normal ? axis : axis - 1)] *
                          slope(across, facing, axis);
        });

        const Pack exchange = rates[layout.exchange];
        sums[node.index] += exchange * robin_jump - rates[layout.inflow] * across[facing.index];
        static_for<dim>([&](const auto axis) {
          if (is_general || axis == normal)
            add_to_slope(sums, node, axis, -exchange * jump * depth(axis));
        });
        rates += layout.per_face_node;
        next.advance();
      });
    }

    const TermTask &task;
  };
} // namespace leeward
