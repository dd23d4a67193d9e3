#pragma once

#include "expression/expression.h"
#include "expression/formula.h"

#include <functional>
#include <map>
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

  Formula::Pointer
  square_root_of(const Formula::Pointer &a);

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

  /// Whether a formula is written as a sum of multiples of its unknowns, whose factors may vary.
  bool
  is_linear_in_unknowns(const Formula &formula);

  /// Prepares formulas for a FormulaProgram, which knows unknowns alone.
  class ParameterList
  {
  public:
    /// `numbers` renames the unknowns that stay. The parameters are unknowns from `first` on.
    ParameterList(std::map<int, int> numbers, const int first)
      : numbers(std::move(numbers))
      , first(first)
    {
    }

    /// The formula of `entry`, in which a parameter stands for each largest branch that varies and
    /// has none of the unknowns that stay.
    Formula::Pointer
    extracted_from(const Expression &entry);

    std::vector<Expression> parameters;

  private:
    std::map<int, int> numbers;
    int                first;
  };
} // namespace leeward
