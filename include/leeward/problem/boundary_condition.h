#pragma once

#include <leeward/expression/expression.h>

namespace leeward
{
  /// What holds for one species on one part of the boundary (doc/method.md, "Diffusion").
  /// doc/architecture.md says how to add a kind.
  struct BoundaryCondition
  {
    enum class Kind
    {
      /// The flow brings `value` where it enters, and nothing diffuses through the boundary.
      inflow,
      /// The flow brings `value` as well, and diffusion pulls the solution towards `value`.
      fixed_value
    };

    Kind       kind = Kind::inflow;
    Expression value;

    /// Whether the case says nothing of this part, so that an inflow brings 0.
    bool is_default = false;
  };
} // namespace leeward
