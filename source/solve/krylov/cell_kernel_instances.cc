// Compiled once for each LEEWARD_LANES: see cmake/kernels.cmake.

#include "solve/krylov/block_kernels.h"
#include "solve/krylov/inversion_kernels.h"
#include "solve/krylov/modal_kernel.h"
#include "solve/krylov/term_kernel.h"
#include "solve/krylov/vector_kernels.h"

namespace leeward
{
  template <int lanes>
  CellKernels
  compiled_cell_kernels(const int dim, const int degree)
  {
    // Larger cells gain little from knowing their size, and share the kernels of size 0.
    constexpr int longest_fixed_line  = 4;
    constexpr int largest_fixed_block = 27;

    CellKernels kernels = {};
    static_switch<1, 3>(dim, [&](const auto known_dim) {
      static_switch<2, longest_fixed_line + 1>(degree + 1, [&](const auto known_n) {
        constexpr int n           = known_n <= longest_fixed_line ? known_n : 0;
        constexpr int n_nodes     = power(n, known_dim);
        constexpr int fixed_nodes = n_nodes >= 4 && n_nodes <= largest_fixed_block ? n_nodes : 0;
        using Blocks              = BlockKernels<lanes, fixed_nodes>;
        constexpr bool is_small   = known_dim > 1 && fixed_nodes > 0;
        using Modal               = ModalKernel<lanes, is_small ? fixed_nodes : 0,
                                  is_small ? n_modes_of(known_dim, n - 1) : 0>;
        using Inversion           = InversionKernels<lanes, fixed_nodes>;
        kernels                   = {lanes,
                                     TermKernel<lanes, known_dim, n>::apply,
                                     Modal::find_modes,
                                     Modal::apply_blocks,
                                     Blocks::add_storage,
                                     Blocks::solve_pivots,
                                     Inversion::subtract_path,
                                     Inversion::invert,
                                     BlockKernels<lanes, 0>::multiply,
                                     VectorKernels<lanes>::add_dot_products,
                                     VectorKernels<lanes>::add_combination};
      });
    });
    return kernels;
  }

  template CellKernels
  compiled_cell_kernels<LEEWARD_LANES>(int, int);
} // namespace leeward
