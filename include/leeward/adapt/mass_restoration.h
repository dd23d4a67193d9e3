#pragma once

#include <leeward/mesh/mesh.h>

namespace leeward
{
  /// The integral of phi u, for values in cell order. Collective.
  double
  total_mass(const Mesh &mesh, const std::vector<double> &values);

  /// Gives the values this mass, without leaving their range. It serves cells whose children
  /// follow a curved wall more closely, and so have another volume. A constant stays as it is.
  /// Collective.
  void
  restore_mass(const Mesh &mesh, double mass, std::vector<double> &values);
} // namespace leeward
