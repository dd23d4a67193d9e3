#pragma once

#include "model/laws.h"

namespace leeward
{
  /// A species as its storage m(u), which is what must be conserved when its values move. For
  /// linear laws that is u itself.
  struct StoredForm
  {
    /// A copy, which may outlive the species. None if the laws are linear.
    std::optional<Laws> laws;

    /// The values come back within these bounds, unless their storage lies beyond.
    Range bounds_of_u = unbounded;

    Range
    bounds() const
    {
      return laws ? laws->storage_range(bounds_of_u) : bounds_of_u;
    }

    std::vector<double>
    of(std::vector<double> values) const
    {
      return laws ? laws->to_storage(std::move(values)) : std::move(values);
    }

    std::vector<double>
    values_from(std::vector<double> stored) const
    {
      return laws ? laws->from_storage(std::move(stored), bounds_of_u) : std::move(stored);
    }
  };
} // namespace leeward
