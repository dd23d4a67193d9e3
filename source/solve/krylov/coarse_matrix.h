#pragma once

#include "solve/krylov/coarse_space.h"
#include "solve/krylov/coupled_system.h"

namespace leeward
{
  /// Takes a global row, a global column and a term of their entry.
  using AddEntry = std::function<void(int, int, double)>;

  /// The Galerkin matrix P^T A P of a system on a coarse space. Component i of unknown k has the
  /// number k * n_components + i. Continuous functions have no upwinding, so the matrix gets as
  /// much diffusion as keeps the Peclet number of its edges below `largest_peclet`. Collective.
  void
  assemble_coarse_matrix(const CoupledSystem &system,
                         const CoarseSpace   &space,
                         double               largest_peclet,
                         const AddEntry      &add);
} // namespace leeward
