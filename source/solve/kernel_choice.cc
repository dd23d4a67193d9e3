#include "solve/kernel_choice.h"

namespace leeward
{
  namespace
  {
    InstructionSet
    widest_for(const double cells_per_wavefront)
    {
      if (cells_per_wavefront > 4 && is_available(InstructionSet::avx512))
        return InstructionSet::avx512;
      if (cells_per_wavefront > 2 && is_available(InstructionSet::avx2))
        return InstructionSet::avx2;
      return InstructionSet::portable;
    }

    /// Returns make(lanes), with the width of the set's packs as a compile-time constant.
    template <typename Make>
    auto
    for_width_of(InstructionSet set, const Make &make)
    {
      if (set == InstructionSet::automatic)
        set = widest_for(8);
#ifdef LEEWARD_HAS_AVX_KERNELS
      if (set == InstructionSet::avx512)
        return make(std::integral_constant<int, 8>());
      if (set == InstructionSet::avx2)
        return make(std::integral_constant<int, 4>());
#endif
      return make(std::integral_constant<int, 2>());
    }
  } // namespace

  bool
  is_available(const InstructionSet set)
  {
#ifdef LEEWARD_HAS_AVX_KERNELS
    if (set == InstructionSet::avx2)
      return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (set == InstructionSet::avx512)
      return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
             __builtin_cpu_supports("avx512vl");
#endif
    return set == InstructionSet::automatic || set == InstructionSet::portable;
  }

  Kernels
  kernels_for(const InstructionSet set, const int dim, const int degree)
  {
    return for_width_of(set, [&](const auto lanes) {
      Kernels kernels  = dim == 1 ? compiled_kernels<1, 1>(degree) :
                         dim == 2 ? compiled_kernels<lanes, 2>(degree) :
                                    compiled_kernels<lanes, 3>(degree);
      kernels.dense_lu = compiled_dense_lu<lanes>();
      return kernels;
    });
  }

  CellKernels
  cell_kernels_for(const InstructionSet set, const int batch_lanes, const int dim, const int degree)
  {
    const auto compiled = [&](const auto lanes) {
      return compiled_cell_kernels<lanes>(dim, degree);
    };
    const CellKernels of_batches = for_width_of(widest_for(batch_lanes), compiled);
    CellKernels       kernels    = for_width_of(set, compiled);
    kernels.lanes                = of_batches.lanes;
    kernels.apply_terms          = of_batches.apply_terms;
    return kernels;
  }

  Kernels
  kernels_for(const ProblemData &problem)
  {
    InstructionSet set = problem.solver.instruction_set;
    if (!is_available(set))
      throw problem.parameters.error("Solver/Instruction set",
                                     "this processor lacks it; use 'auto'");
    if (set == InstructionSet::automatic)
      set = widest_for(problem.domain()->cells_per_wavefront * (1 + problem.adaptivity.levels));
    return kernels_for(set, problem.grid.dim, problem.degree);
  }
} // namespace leeward
