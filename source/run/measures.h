#pragma once

#include "run/state.h"

// Measures of nodal values in cell order, by the scheme's own quadrature.
namespace leeward
{
  /// Widens the two ranges to this rank's values and cell means.
  void
  include_extremes(const PoreSpace           &pores,
                   const std::vector<double> &values,
                   Range                     &nodal,
                   Range                     &means);

  /// Collective.
  ErrorNorms
  error_norms(const Mesh                &mesh,
              const std::vector<double> &values,
              const Expression          &exact,
              double                     time);

  /// If this rank's solution is no longer finite, an error that names the first such node or, if
  /// only the sum of the nodes is not finite, the largest. when() says in which step.
  std::optional<Error>
  find_overflow(const States &states, const std::function<std::string()> &when);
} // namespace leeward
