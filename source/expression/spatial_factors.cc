#include "expression/calculus.h"
#include "expression/spatial_factors.h"

#include <algorithm>

namespace leeward
{
  namespace
  {
    /// Products of sums multiply out, and each term costs a search of the cells.
    constexpr std::size_t most_factored_terms = 64;

    /// `in_space` depends on the coordinates alone, and `rest` on anything.
    struct FactoredTerm
    {
      Formula::Pointer rest;
      Formula::Pointer in_space;
    };
    using FactoredTerms = std::vector<FactoredTerm>;

    bool
    is_spatial(const Formula &formula)
    {
      return formula.variables != 0 && (formula.variables & ~Formula::space_bits) == 0;
    }

    bool
    has_spatial_factor(const FactoredTerms &terms)
    {
      return std::any_of(terms.begin(), terms.end(),
                         [](const FactoredTerm &term) { return is_spatial(*term.in_space); });
    }

    FactoredTerms
    joined(FactoredTerms a, const FactoredTerms &b, const double sign = 1)
    {
      for (const FactoredTerm &term : b)
        a.push_back({product_of(Formula::constant(sign), term.rest), term.in_space});
      return a;
    }

    FactoredTerms
    multiplied(const FactoredTerms &a, const FactoredTerms &b)
    {
      FactoredTerms products;
      for (const FactoredTerm &left : a)
        for (const FactoredTerm &right : b)
          products.push_back(
            {product_of(left.rest, right.rest), product_of(left.in_space, right.in_space)});
      return products;
    }

    FactoredTerms
    factored(const Formula::Pointer &formula);

    /// The terms of the function that is 1 where the formula is not 0.
    FactoredTerms
    factored_truth(const Formula::Pointer &formula)
    {
      return factored(formula->is_condition() ? formula :
                                                Formula::make(Formula::Operation::not_equal,
                                                              {formula, Formula::constant(0)}));
    }

    /// A branch need not be finite where it is not taken, so the condition stays a choice if it
    /// can.
    FactoredTerms
    factored_choice(const Formula &choice)
    {
      const Formula::Pointer &condition = choice.operands[0];
      FactoredTerms           yes       = factored(choice.operands[1]);
      FactoredTerms           no        = factored(choice.operands[2]);
      if (!is_spatial(*condition) && (condition->variables & Formula::space_bits) != 0)
        {
          const FactoredTerms truth = factored_truth(condition);
          return has_spatial_factor(truth) ? joined(multiplied(truth, joined(yes, no, -1)), no) :
                                             FactoredTerms();
        }
      const auto factor = is_spatial(*condition) ? &FactoredTerm::in_space : &FactoredTerm::rest;
      const Formula::Pointer zero = Formula::constant(0);
      for (FactoredTerm &term : yes)
        term.*factor = Formula::make(Formula::Operation::choose, {condition, term.*factor, zero});
      for (FactoredTerm &term : no)
        term.*factor = Formula::make(Formula::Operation::choose, {condition, zero, term.*factor});
      return joined(yes, no);
    }

    /// Empty if the operation does not distribute over its operands' terms.
    FactoredTerms
    factored_operation(const Formula &formula)
    {
      using Kind                  = Formula::Operation;
      const Formula::Pointer &a   = formula.operands.front();
      const Formula::Pointer &b   = formula.operands.back();
      const Formula::Pointer  one = Formula::constant(1);
      switch (formula.operation)
        {
          case Kind::add:
          case Kind::subtract:
            return joined(factored(a), factored(b), formula.operation == Kind::add ? 1 : -1);
          case Kind::negate:
            return joined({}, factored(a), -1);
          case Kind::multiply:
            return multiplied(factored(a), factored(b));
          case Kind::divide:
            if (const FactoredTerms below = factored(b); below.size() == 1)
              return multiplied(factored(a), {{quotient_of(one, below[0].rest),
                                               quotient_of(one, below[0].in_space)}});
            return multiplied(factored(a), {{quotient_of(one, b), one}});
          case Kind::logical_and:
            return multiplied(factored_truth(a), factored_truth(b));
          case Kind::logical_or:
            {
              const FactoredTerms left  = factored_truth(a);
              const FactoredTerms right = factored_truth(b);
              return joined(joined(left, right), multiplied(left, right), -1);
            }
          case Kind::choose:
            return factored_choice(formula);
          default:
            return {};
        }
    }

    FactoredTerms
    factored(const Formula::Pointer &formula)
    {
      const Formula::Pointer one = Formula::constant(1);
      if (is_spatial(*formula))
        return {{one, formula}};
      if ((formula->variables & Formula::space_bits) != 0)
        if (FactoredTerms terms = factored_operation(*formula);
            has_spatial_factor(terms) && terms.size() <= most_factored_terms)
          return terms;
      return {{formula, one}};
    }
  } // namespace

  Expression
  with_cell_integrals(const Expression &datum, const Spreading spreading)
  {
    // The harmonic mean of a sum is not the sum of the means.
    const FactoredTerms terms = factored(datum.formula);
    if (!has_spatial_factor(terms) || (spreading == Spreading::conducting && terms.size() > 1))
      return datum;

    Formula::Pointer sum = Formula::constant(0);
    for (const auto &[rest, in_space] : terms)
      {
        Formula marked;
        marked.operation = Formula::Operation::integrated;
        marked.index     = static_cast<int>(spreading);
        marked.operands  = {in_space};
        sum              = sum_of(sum, product_of(rest, Formula::make(std::move(marked))));
      }
    return datum.with_formula(sum);
  }

  Expression
  without_cell_integrals(const Expression &datum)
  {
    return datum.with_formula(substituted(datum.formula, [](const Formula::Pointer &branch) {
      return branch->operation == Formula::Operation::integrated ? branch->operands[0] : nullptr;
    }));
  }
} // namespace leeward
