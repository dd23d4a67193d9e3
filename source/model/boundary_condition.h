#pragma once

#include "expression/expression.h"

#include <set>

namespace leeward
{
  /// What leaves through some boundaries or wells, which an inflow can bring back. In the formula
  /// of an inflow, each mixture has two unknowns.
  struct Mixture
  {
    std::set<int> parts;

    /// Of the entry that names it.
    std::string origin;

    /// The mean value of what leaves.
    static int
    unknown_of_value(const int mixture)
    {
      return 2 * mixture;
    }

    /// The share of the inflow through the same parts that their outflow can supply, at most 1.
    static int
    unknown_of_share(const int mixture)
    {
      return 2 * mixture + 1;
    }
  };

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

    /// Whether an entry gives the condition for this part by name.
    bool is_named = false;

    /// Whether `value` is a mean of mixtures and data, so that it stays within their range.
    bool only_returns = false;

    /// Whether something is exchanged at a rate that depends on u.
    bool
    exchanges() const
    {
      return kind == Kind::fixed_value || kind == Kind::transfer;
    }

    /// The value towards which an exchange pulls.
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
