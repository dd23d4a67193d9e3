#include "expression/calculus.h"
#include "expression/formula_rewriting.h"

#include <algorithm>
#include <cmath>

namespace leeward
{
  namespace
  {
    using Operation = Formula::Operation;
    using Pointer   = Formula::Pointer;

    /// The step of a central difference, relative to the argument. It balances truncation against
    /// round-off, and leaves 10 digits.
    constexpr double difference_step = 1e-5;

    bool
    is_number(const Pointer &formula, const double value)
    {
      return formula->variables == 0 && formula->number == value;
    }

    Pointer
    call_of(const std::string &name, double (*function)(double), const Pointer &argument)
    {
      Formula node;
      node.operation = Operation::unary_call;
      node.unary     = function;
      node.name      = name;
      node.operands  = {argument};
      return Formula::make(node);
    }

    Pointer
    logarithm_of(const Pointer &argument)
    {
      return call_of(
        "log", [](const double x) { return std::log(x); }, argument);
    }

    /// The slope of a call with respect to one of its operands.
    Pointer
    slope_of_call(const Pointer &call, const std::size_t operand)
    {
      const Pointer &x = call->operands[operand];
      if (call->name == "exp")
        return call;
      if (call->name == "sqrt")
        return quotient_of(Formula::constant(0.5), call);
      if (call->name == "log" || call->name == "ln")
        return quotient_of(Formula::constant(1), x);

      // The other functions, such as tanh, vary on a scale of 1.
      const Pointer step =
        product_of(Formula::constant(difference_step),
                   sum_of(Formula::constant(1), Formula::make(Operation::absolute, {x})));
      const auto at = [&](const Pointer &argument) {
        Formula node           = *call;
        node.operands[operand] = argument;
        return Formula::make(node);
      };
      return quotient_of(difference_of(at(sum_of(x, step)), at(difference_of(x, step))),
                         sum_of(step, step));
    }

    Pointer
    slope_of_power(const Pointer &power, const Pointer &of_base, const Pointer &of_exponent)
    {
      const Pointer &base     = power->operands[0];
      const Pointer &exponent = power->operands[1];
      const Pointer  lowered  = difference_of(exponent, Formula::constant(1));
      return sum_of(
        product_of(product_of(exponent, Formula::make(Operation::power, {base, lowered})), of_base),
        product_of(product_of(power, logarithm_of(base)), of_exponent));
    }

    /// The derivative of an inner node. `of` gives those of its operands.
    Pointer
    chain_rule(const Pointer &formula, const std::function<Pointer(const Pointer &)> &of)
    {
      const Pointer &a      = formula->operands.front();
      const Pointer &b      = formula->operands.back();
      const Pointer  da     = of(a);
      const Pointer  db     = &a == &b ? da : of(b);
      const Pointer  zero   = Formula::constant(0);
      const auto     choose = [](const Pointer &condition, const Pointer &yes, const Pointer &no) {
        return is_number(yes, 0) && is_number(no, 0) ?
                     yes :
                     Formula::make(Operation::choose, {condition, yes, no});
      };
      switch (formula->operation)
        {
          case Operation::add:
            return sum_of(da, db);
          case Operation::subtract:
            return difference_of(da, db);
          case Operation::negate:
            return difference_of(zero, da);
          case Operation::multiply:
            return sum_of(product_of(da, b), product_of(a, db));
          case Operation::divide:
            return quotient_of(difference_of(da, product_of(formula, db)), b);
          case Operation::square:
            return product_of(product_of(Formula::constant(2), a), da);
          case Operation::power:
          case Operation::power_call:
            return slope_of_power(formula, da, db);
          case Operation::absolute:
            return choose(Formula::make(Operation::less, {a, zero}), difference_of(zero, da), da);
          case Operation::minimum:
            return choose(Formula::make(Operation::less_equal, {a, b}), da, db);
          case Operation::maximum:
            return choose(Formula::make(Operation::less_equal, {b, a}), da, db);
          case Operation::choose:
            return choose(a, of(formula->operands[1]), db);
          case Operation::unary_call:
            return product_of(slope_of_call(formula, 0), da);
          case Operation::remainder:
          case Operation::angle:
            return sum_of(product_of(slope_of_call(formula, 0), da),
                          product_of(slope_of_call(formula, 1), db));
          default: // constant between its jumps
            return Formula::constant(0);
        }
    }

    void
    list_unknowns(const Formula             &formula,
                  std::set<const Formula *> &visited,
                  std::set<int>             &unknowns)
    {
      if ((formula.variables & Formula::unknown_bit) == 0 || !visited.insert(&formula).second)
        return;
      if (formula.operands.empty())
        unknowns.insert(formula.index - Formula::first_unknown);
      for (const Pointer &operand : formula.operands)
        list_unknowns(*operand, visited, unknowns);
    }
  } // namespace

  Pointer
  sum_of(const Pointer &a, const Pointer &b)
  {
    return is_number(a, 0) ? b : is_number(b, 0) ? a : Formula::make(Operation::add, {a, b});
  }

  Pointer
  difference_of(const Pointer &a, const Pointer &b)
  {
    return is_number(b, 0) ? a :
           is_number(a, 0) ? Formula::make(Operation::negate, {b}) :
                             Formula::make(Operation::subtract, {a, b});
  }

  Pointer
  product_of(const Pointer &a, const Pointer &b)
  {
    return is_number(a, 0) || is_number(b, 1) ? a :
           is_number(b, 0) || is_number(a, 1) ? b :
                                                Formula::make(Operation::multiply, {a, b});
  }

  Pointer
  quotient_of(const Pointer &a, const Pointer &b)
  {
    return is_number(a, 0) || is_number(b, 1) ? a : Formula::make(Operation::divide, {a, b});
  }

  Pointer
  square_root_of(const Pointer &a)
  {
    return call_of(
      "sqrt", [](const double x) { return std::sqrt(x); }, a);
  }

  std::set<int>
  unknowns_in(const Formula &formula)
  {
    std::set<const Formula *> visited;
    std::set<int>             all;
    list_unknowns(formula, visited, all);
    return all;
  }

  Pointer
  substituted(const Pointer &formula, const std::function<Pointer(const Pointer &)> &replacement)
  {
    if (Pointer replaced = replacement(formula))
      return replaced;
    return with_operands(formula,
                         [&](const Pointer &operand) { return substituted(operand, replacement); });
  }

  Pointer
  derivative_of(const Pointer &formula, const int unknown)
  {
    // Branches may be shared, and each is differentiated once.
    std::map<Pointer, Pointer>                    known;
    const std::function<Pointer(const Pointer &)> of = [&](const Pointer &branch) {
      if ((branch->variables & Formula::unknown_bit) == 0 || branch->operands.empty())
        return Formula::constant(branch->index == Formula::first_unknown + unknown ? 1 : 0);
      Pointer &derivative = known[branch];
      if (!derivative)
        derivative = chain_rule(branch, of);
      return derivative;
    };
    return of(formula);
  }

  std::optional<double>
  linear_factor(const Formula &formula)
  {
    if (formula.operands.empty())
      return (formula.variables & Formula::unknown_bit) != 0 ? std::optional(1.) :
             formula.variables == 0 && formula.number == 0   ? std::optional(0.) :
                                                               std::nullopt;
    const Formula              &left    = *formula.operands.front();
    const Formula              &right   = *formula.operands.back();
    const std::optional<double> a       = linear_factor(left);
    const std::optional<double> b       = &left == &right ? a : linear_factor(right);
    const auto                  only_if = [](const bool is_linear, const double factor) {
      return is_linear && std::isfinite(factor) ? std::optional(factor) : std::nullopt;
    };
    switch (formula.operation)
      {
        case Operation::add:
          return only_if(a && b, a.value_or(0) + b.value_or(0));
        case Operation::subtract:
          return only_if(a && b, a.value_or(0) - b.value_or(0));
        case Operation::negate:
          return only_if(a.has_value(), -a.value_or(0));
        case Operation::multiply:
          return left.variables == 0 ? only_if(b || left.number == 0, left.number * b.value_or(0)) :
                                       only_if(right.variables == 0 && (a || right.number == 0),
                                               a.value_or(0) * right.number);
        case Operation::divide:
          return only_if(a && right.variables == 0, a.value_or(0) / right.number);
        case Operation::power:
        case Operation::power_call:
          return only_if(a && is_number(formula.operands[1], 1), a.value_or(0));
        default:
          return std::nullopt;
      }
  }

  bool
  is_linear_in_unknowns(const Formula &formula)
  {
    const auto is_factor = [](const Pointer &branch) {
      return (branch->variables & Formula::unknown_bit) == 0;
    };
    const auto is_linear = [](const Pointer &branch) { return is_linear_in_unknowns(*branch); };
    const std::vector<Pointer> &operands = formula.operands;
    if (operands.empty())
      return (formula.variables & Formula::unknown_bit) != 0 ||
             (formula.variables == 0 && formula.number == 0);
    switch (formula.operation)
      {
        case Operation::add:
        case Operation::subtract:
        case Operation::negate:
          return std::all_of(operands.begin(), operands.end(), is_linear);
        case Operation::multiply:
          return is_factor(operands[0]) ? is_linear(operands[1]) :
                                          is_factor(operands[1]) && is_linear(operands[0]);
        case Operation::divide:
          return is_factor(operands[1]) && is_linear(operands[0]);
        case Operation::choose:
          return is_factor(operands[0]) && is_linear(operands[1]) && is_linear(operands[2]);
        default:
          return false;
      }
  }

  Pointer
  ParameterList::extracted_from(const Expression &entry)
  {
    std::set<const Formula *>                  with_unknowns;
    const std::function<bool(const Formula &)> mark = [&](const Formula &branch) {
      bool has_one =
        branch.operands.empty() && numbers.count(branch.index - Formula::first_unknown) > 0;
      for (const Pointer &operand : branch.operands)
        has_one = mark(*operand) || has_one;
      if (has_one)
        with_unknowns.insert(&branch);
      return has_one;
    };
    mark(*entry.formula);

    return substituted(entry.formula, [&](const Pointer &branch) -> Pointer {
      if (with_unknowns.count(branch.get()) > 0)
        return branch->operands.empty() ?
                 Formula::unknown(numbers[branch->index - Formula::first_unknown]) :
                 nullptr;
      if (branch->variables == 0)
        return branch;
      const std::size_t place =
        std::find_if(parameters.begin(), parameters.end(),
                     [&](const Expression &known) { return are_equal(known.formula, branch); }) -
        parameters.begin();
      if (place == parameters.size())
        parameters.push_back(entry.with_formula(branch));
      return Formula::unknown(first + static_cast<int>(place));
    });
  }
} // namespace leeward
