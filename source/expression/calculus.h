#pragma once

#include "expression/formula.h"

#include <functional>
#include <optional>
#include <set>

// Formulas as functions of their unknowns.
namespace leeward
{
  /// The builders of formulas leave out terms that are 0, and factors that are 1.
  Formula::Pointer
  sum_of(const Formula::Pointer &a, const Formula::Pointer &b);
  Formula::Pointer
  difference_of(const Formula::Pointer &a, const Formula::Pointer &b);
  Formula::Pointer
  product_of(const Formula::Pointer &a, const Formula::Pointer &b);
  Formula::Pointer
  quotient_of(const Formula::Pointer &a, const Formula::Pointer &b);

  /// The numbers of the unknowns that occur in a formula.
  std::set<int>
  unknowns_in(const Formula &formula);

  /// The formula with each branch replaced for which `replacement` does not return null. The outer
  /// branches are asked first.
  Formula::Pointer
  substituted(const Formula::Pointer                                          &formula,
              const std::function<Formula::Pointer(const Formula::Pointer &)> &replacement);

  /// The derivative by an unknown. A jump has none, and a kink has the slope on one of its sides.
  Formula::Pointer
  derivative_of(const Formula::Pointer &formula, int unknown);

  /// For a formula of one unknown u: the factor a, if it is written as a sum of multiples of u.
  std::optional<double>
  linear_factor(const Formula &formula);
} // namespace leeward
