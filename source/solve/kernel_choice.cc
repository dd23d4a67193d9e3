#include "solve/kernel_choice.h"

namespace leeward
{
  namespace
  {
    template <int lanes>
    Kernels
    in_dimension(const int dim, const int degree)
    {
      Kernels kernels  = dim == 1 ? compiled_kernels<1, 1>(degree) :
                         dim == 2 ? compiled_kernels<lanes, 2>(degree) :
                                    compiled_kernels<lanes, 3>(degree);
      kernels.dense_lu = compiled_dense_lu<lanes>();
      return kernels;
    }

    InstructionSet
    widest_for(const double cells_per_wavefront)
    {
      if (cells_per_wavefront > 4 && is_available(InstructionSet::avx512))
        return InstructionSet::avx512;
      if (cells_per_wavefront > 2 && is_available(InstructionSet::avx2))
        return InstructionSet::avx2;
      return InstructionSet::portable;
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
  kernels_for(InstructionSet set, const int dim, const int degree)
  {

    if (set == InstructionSet::automatic)
      set = widest_for(8);
#ifdef LEEWARD_HAS_AVX_KERNELS
    if (set == InstructionSet::avx512)
      return in_dimension<8>(dim, degree);
    if (set == InstructionSet::avx2)
      return in_dimension<4>(dim, degree);
#endif
    return in_dimension<2>(dim, degree);
  }

  CellKernels
  cell_kernels_for(InstructionSet set, const int dim, const int degree)
  {
    if (set == InstructionSet::automatic)
      set = widest_for(8);
#ifdef LEEWARD_HAS_AVX_KERNELS
    if (set == InstructionSet::avx512)
      return compiled_cell_kernels<8>(dim, degree);
    if (set == InstructionSet::avx2)
      return compiled_cell_kernels<4>(dim, degree);
#endif
    return compiled_cell_kernels<2>(dim, degree);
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
