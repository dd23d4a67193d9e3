#pragma once

#include "model/laws.h"

namespace leeward
{
  /// A species as its storage m(u), which is what must be conserved when its values move. For
  /// linear laws that is u itself. It keeps a copy of the laws, and so may outlive the species.
  class StoredForm
  {
  public:
    /// `laws` may be null. The values come back within `bounds`, unless their storage lies beyond.
    StoredForm(const Laws *laws, const Range &bounds)
      : laws(laws != nullptr ? std::optional(*laws) : std::nullopt)
      , bounds_of_u(bounds)
    {
    }

    const Laws *
    nonlinear_laws() const
    {
      return laws ? &*laws : nullptr;
    }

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

  private:
    std::optional<Laws> laws;
    Range               bounds_of_u;
  };
} // namespace leeward
