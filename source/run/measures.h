#pragma once

#include "mesh/mesh.h"

#include <leeward/output/records.h>

// Measures of nodal values in cell order, by the scheme's own quadrature.
namespace leeward
{
  /// Widens the two ranges to this rank's values and cell means.
  void
  include_extremes(const Mesh &mesh, const std::vector<double> &values, Range &nodal, Range &means);

  /// Collective.
  ErrorNorms
  error_norms(const Mesh                &mesh,
              const std::vector<double> &values,
              const Expression          &exact,
              double                     time);

  /// Names this rank's first node that is not finite or, if only their sum is not, its largest.
  Error
  not_finite_error(const Mesh &mesh, const std::vector<double> &values, const std::string &when);
} // namespace leeward
