#pragma once

#include "scheme/step_system.h"

// The terms of diffusion.h that hold a fixed value. Values and fluxes are by face of
// Diffusion::fixed, time node and node.
namespace leeward
{
  /// Adds e value g(v) to a right-hand side in cell order.
  void
  add_fixed_values(const StepSystem &system, const NodalTable &values, std::vector<double> &rhs);

  /// The mass that diffuses out at each node in unit time, e (g(u) - value). `unknowns` are in cell
  /// order, and null `values` stand for zero.
  std::vector<double>
  fluxes_through_fixed_faces(const StepSystem &system,
                             const double     *unknowns,
                             const double     *values);
} // namespace leeward
