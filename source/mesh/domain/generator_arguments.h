#pragma once

#include "mesh/domain/domain.h"

namespace leeward
{
  /// deal.II checks the arguments of its generators only in its debug library. With wrong ones the
  /// other library crashes, reads beyond a list, or allocates without end. This refuses them with
  /// the cause. Arguments that do not parse are left for deal.II to refuse.
  void
  check_generator_arguments(const std::string    &name,
                            const std::string    &arguments,
                            const DomainSettings &settings);
} // namespace leeward
