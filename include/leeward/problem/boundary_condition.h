#pragma once

#include <leeward/expression/expression.h>

namespace leeward
{
  /// What holds for one species on one part of the boundary (doc/method.md, "Diffusion"), or at one
  /// well. doc/architecture.md says how to add a kind.
  struct BoundaryCondition
  {
    /// With each kind, the flow brings `value` where it enters.
    enum class Kind
    {
      /// Nothing diffuses through the boundary.
      inflow,
      /// Diffusion pulls the solution towards `value`.
      fixed_value,
      /// `flux` enters too.
      given_flux,
      /// transfer * (ambient - u) enters too.
      transfer
    };

    Kind       kind = Kind::inflow;
    Expression value;

    /// Whether the case gives no value for this part, so that an inflow brings 0.
    bool is_default = false;

    /// For each area and time. At a well, it is the whole mass in unit time.
    Expression flux = {};

    Expression transfer = {};
    Expression ambient  = {};

    /// Whether something is exchanged at a rate that depends on u.
    bool
    exchanges() const
    {
      return kind == Kind::fixed_value || kind == Kind::transfer;
    }

    /// The value towards which that exchange pulls.
    const Expression &
    outer_value() const
    {
      return kind == Kind::transfer ? ambient : value;
    }

    std::vector<Expression>
    expressions() const
    {
      return {value, flux, transfer, ambient};
    }
  };
} // namespace leeward
