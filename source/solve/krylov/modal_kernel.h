#pragma once

#include "scheme/batch/tensor_kernels.h"
#include "solve/krylov/cell_kernels.h"

namespace leeward
{
  /// The products with the blocks of polyhedra, with the modes in the lanes. With sizes of 0, they
  /// are read at run time. See ModalTask.
  template <int lanes, int fixed_nodes, int fixed_modes>
  class ModalKernel
  {
  public:
    static void
    find_modes(const ModalTask &task)
    {
      static_switch<1, max_time_nodes>(task.n_components,
                                       [&](const auto count) { find_modes_of<count>(task); });
    }

    static void
    apply_blocks(const ModalTask &task)
    {
      static_switch<1, max_time_nodes>(task.n_components,
                                       [&](const auto count) { apply_blocks_to<count>(task); });
    }

  private:
    /// A column's last pack reaches into the next column, and those lanes are dropped.
    static constexpr int width = lanes > 4 && fixed_modes > 0 && fixed_modes <= 4 ? 4 : lanes;
    using Pack                 = PackOf<width>;
    static constexpr int most_packs =
      ((fixed_modes > 0 ? fixed_modes : max_modes) + width - 1) / width;

    LEEWARD_INLINE static void
    add_column(const double *column, const double factor, const int n_modes, Pack *sums)
    {
      for (int i = 0; i * width < n_modes; ++i)
        {
          Pack entries;
          __builtin_memcpy(&entries, column + i * width, sizeof(Pack));
          sums[i] += factor * entries;
        }
    }

    /// Returns the value on which the blocks act at the first node, and writes how far those of all
    /// nodes lie above it.
    LEEWARD_INLINE static double
    write_rises(const ModalTask  &task,
                const int         n,
                const std::size_t cell,
                const int         component,
                double *__restrict rises)
    {
      const double *u       = task.vector + (cell * task.n_components + component) * n;
      const double *factors = task.factors[component];
      const double  first   = factors != nullptr ? factors[cell * n] * u[0] : u[0];
      if (factors != nullptr)
        for (int node = 0; node < n; ++node)
          rises[node] = factors[cell * n + node] * u[node] - first;
      else
        for (int node = 0; node < n; ++node)
          rises[node] = u[node] - first;
      return first;
    }

    template <int count>
    static void
    find_modes_of(const ModalTask &task)
    {
      const int n = fixed_nodes > 0 ? fixed_nodes : task.n_nodes;
      const int m = fixed_modes > 0 ? fixed_modes : task.n_modes;
      for (int lane = 0; lane < task.n_cells; ++lane)
        {
          const std::size_t cell = task.cells[lane];
          for (int i = 0; i < count; ++i)
            {
              Pack sums[most_packs];
              for (int pack = 0; pack * width < m; ++pack)
                sums[pack] = Pack{};
              double       rises[fixed_nodes > 0 ? fixed_nodes : max_nodes];
              const double first = write_rises(task, n, cell, i, rises);
              for (int node = 1; node < n; ++node)
                add_column(task.from_nodes + node * m, rises[node], m, sums);
              sums[0][0] += first;
              __builtin_memcpy(task.modes + (std::size_t(task.first_slot + lane) * count + i) * m,
                               sums, m * sizeof(double));
            }
        }
    }

    template <int count>
    static void
    apply_blocks_to(const ModalTask &task)
    {
      const int  n      = fixed_nodes > 0 ? fixed_nodes : task.n_nodes;
      const int  m      = fixed_modes > 0 ? fixed_modes : task.n_modes;
      const bool is_all = (task.among & (task.among - 1)) != 0;
      for (int lane = 0; lane < task.n_cells; ++lane)
        {
          const BlockRow &row      = task.block_rows[task.first_slot + lane];
          const int       starts[] = {row.first, row.own + 1, row.first_remote};
          const int       ends[]   = {row.own, row.first_remote, row.end};
          const int       member   = __builtin_ctz(task.among);
          Pack            sums[count][most_packs];
          for (int i = 0; i < count; ++i)
            for (int pack = 0; pack * width < m; ++pack)
              sums[i][pack] = Pack{};
          double means[count] = {};
          for (int i = 0; i < count && is_all; ++i)
            {
              means[i] = task.modes[(std::size_t(task.columns[row.own]) * count + i) * m];
              add_column(task.of_constant[i] + std::size_t(task.first_slot + lane) * m, means[i], m,
                         sums[i]);
            }
          for (std::size_t block = starts[member], end = is_all ? row.end : ends[member];
               block < end; ++block)
            {
              const double *modes = task.modes + std::size_t(task.columns[block]) * count * m;
              for (int mode = 0; mode < m; ++mode)
                for (int i = 0; i < count; ++i)
                  add_column(task.blocks[i] + (block * m + mode) * m,
                             modes[i * m + mode] - (mode == 0 ? means[i] : 0), m, sums[i]);
            }
          for (int i = 0; i < count; ++i)
            {
              double *__restrict rows = task.rows + (lane * count + i) * n;
              double terms[fixed_nodes > 0 ? fixed_nodes : max_nodes];
              for (int node = 0; node < n; ++node)
                terms[node] = task.adds ? rows[node] : 0;
              for (int mode = 0; mode < m; ++mode)
                {
                  const double sum = sums[i][mode / width][mode % width];
                  for (int node = 0; node < n; ++node)
                    terms[node] += sum * task.to_rows[mode * n + node];
                }
              if (is_all)
                add_nodal_terms(task, n, task.cells[lane], task.first_slot + lane, i, terms);
              for (int node = 0; node < n; ++node)
                rows[node] = terms[node];
            }
        }
    }

    LEEWARD_INLINE static void
    add_nodal_terms(const ModalTask  &task,
                    const int         n,
                    const std::size_t cell,
                    const int         slot,
                    const int         component,
                    double *__restrict terms)
    {
      const double *u = task.vector + (cell * task.n_components + component) * n;
      double        rises[fixed_nodes > 0 ? fixed_nodes : max_nodes];
      write_rises(task, n, cell, component, rises);
      double mean = 0;
      for (int node = 0; node < n; ++node)
        mean += task.weights[node] * rises[node];
      for (int node = 0; node < n; ++node)
        terms[node] += task.dampings[component][slot] * task.weights[node] * (rises[node] - mean);
      if (const double *diagonal = task.diagonals[component]; diagonal != nullptr)
        for (int node = 0; node < n; ++node)
          terms[node] += diagonal[cell * n + node] * u[node];
    }
  };
} // namespace leeward
