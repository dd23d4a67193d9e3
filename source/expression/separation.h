#pragma once

// Finds out how a formula depends on time, so that work on its parts in space is done once.

#include "expression/formula.h"

#include <optional>
#include <vector>

namespace leeward
{
  /// g(t) times a vector f(x).
  struct SeparatedTerm
  {
    Formula::Pointer              in_time;
    std::vector<Formula::Pointer> in_space;
  };

  /// The components as one such term, if they are written so.
  std::optional<SeparatedTerm>
  separate(const std::vector<Formula::Pointer> &components);

  /// Whether a field of a series occurs in a formula.
  bool
  reads_series(const Formula &formula);

  /// Whether a formula depends on t only through the fields of a series, and linearly on those.
  /// Between two frames it is then the blend of its values at both.
  bool
  is_linear_in_frames(const Formula &formula);
} // namespace leeward
