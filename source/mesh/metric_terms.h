#pragma once

#include "element/element.h"

// The differential geometry of one cell. The arrays are laid out as in Geometry.
namespace leeward
{
  /// At one of the `n_points` that `tangents` has.
  double
  jacobian(int dim, const double *tangents, int n_points, int point);

  void
  compute_metric_terms(const Element &element, const double *tangents, double *terms);
} // namespace leeward
