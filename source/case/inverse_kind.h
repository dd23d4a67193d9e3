#pragma once

namespace leeward
{
  /// Solver/Block inverse. It has a header of its own, since the SIMD kernels read it.
  enum class InverseKind
  {
    closed_form,
    diagonalization,
    woodbury,
    dense
  };
} // namespace leeward
