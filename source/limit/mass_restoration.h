#pragma once

#include "mesh/mesh.h"
#include "model/laws.h"

namespace leeward
{
  /// The integral of phi u, for values in cell order. Collective.
  double
  total_mass(const Mesh &mesh, const PoreSpace &pores, const std::vector<double> &values);

  /// The part of that integral on this rank.
  double
  local_mass(const PoreSpace &pores, const std::vector<double> &values);

  /// Gives the values this mass, without leaving their range. It serves cells whose children
  /// follow a curved wall more closely, and so have another volume. A constant stays as it is.
  /// With `bounds`, the values may use all the room within those instead. With `laws`, the mass is
  /// that of m(u). Collective.
  void
  restore_mass(const Mesh                 &mesh,
               const PoreSpace            &pores,
               double                      mass,
               std::vector<double>        &values,
               const std::optional<Range> &bounds = {},
               const Laws                 *laws   = nullptr);
} // namespace leeward
