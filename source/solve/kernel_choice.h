#pragma once

#include "case/problem_data.h"
#include "solve/krylov/cell_kernels.h"
#include "solve/sweep/kernels.h"

namespace leeward
{
  /// Whether this processor can run the set.
  bool
  is_available(InstructionSet set);

  /// `automatic` gives the widest available. In 1D a wavefront is one cell, so there is one lane.
  Kernels
  kernels_for(InstructionSet set, int dim, int degree);

  /// The kernels of the solve with diffusion. Their batches are as wide as those of the sweep, but
  /// have at least two lanes.
  CellKernels
  cell_kernels_for(InstructionSet set, int batch_lanes, int dim, int degree);

  /// The kernels that the problem asks for, or the widest that its wavefronts can fill.
  Kernels
  kernels_for(const ProblemData &problem);
} // namespace leeward
