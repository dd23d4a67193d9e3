// Compiled once for each LEEWARD_LANES: see cmake/kernels.cmake.

#include "scheme/batch/tensor_kernels.h"
#include "solve/krylov/dense_kernels.h"
#include "solve/krylov/face_kernels.h"
#include "solve/krylov/volume_kernel.h"

namespace leeward
{
  template <int lanes>
  CellKernels
  compiled_cell_kernels(const int dim, const int degree)
  {
    CellKernels kernels = {};
    static_switch<1, 3>(dim, [&](const auto known_dim) {
      static_switch<2, max_degree + 1>(degree + 1, [&](const auto n) {
        using Volume = VolumeKernel<lanes, decltype(known_dim)::value, decltype(n)::value>;
        using Faces  = FaceKernels<lanes, decltype(known_dim)::value, decltype(n)::value>;
        using Dense  = DenseKernels<lanes>;
        kernels      = {Volume::volume_terms,    Faces::take_traces,    Faces::add_face_terms,
                        Dense::multiply,         Dense::add_solution,   Dense::invert,
                        Dense::add_dot_products, Dense::add_combination};
      });
    });
    return kernels;
  }

  template CellKernels
  compiled_cell_kernels<LEEWARD_LANES>(int, int);
} // namespace leeward
