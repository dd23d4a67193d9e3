#include "expression/separation.h"

#include <algorithm>

namespace leeward
{
  namespace
  {
    using Operation = Formula::Operation;
    using Pointer   = Formula::Pointer;

    struct Product
    {
      Pointer in_time;
      Pointer in_space;
    };

    bool
    depends_on_time(const Formula &formula)
    {
      return (formula.variables & Formula::time_bits) != 0;
    }

    /// A product or a quotient, without needless ones.
    Pointer
    combined(const Operation operation, const Pointer &a, const Pointer &b)
    {
      const Pointer one = Formula::constant(1);
      if (are_equal(b, one))
        return a;
      return operation == Operation::multiply && are_equal(a, one) ?
               b :
               Formula::make(operation, {a, b});
    }

    std::optional<Product>
    as_product(const Pointer &formula)
    {
      const Operation operation = formula->operation;
      if (!depends_on_time(*formula))
        return Product{Formula::constant(1), formula};
      const bool multiplies = operation == Operation::multiply || operation == Operation::divide;
      if (!multiplies && operation != Operation::negate &&
          (formula->variables & ~Formula::time_bits) == 0)
        return Product{formula, Formula::constant(1)};
      if (!multiplies && operation != Operation::negate && operation != Operation::add &&
          operation != Operation::subtract)
        return std::nullopt;

      const std::optional<Product> a = as_product(formula->operands.front());
      if (operation == Operation::negate)
        return a ? std::optional(Product{a->in_time, Formula::make(operation, {a->in_space})}) :
                   std::nullopt;
      const std::optional<Product> b = as_product(formula->operands.back());
      if (!a || !b || (!multiplies && !are_equal(a->in_time, b->in_time)))
        return std::nullopt;
      return multiplies ? Product{combined(operation, a->in_time, b->in_time),
                                  combined(operation, a->in_space, b->in_space)} :
                          Product{a->in_time, Formula::make(operation, {a->in_space, b->in_space})};
    }
  } // namespace

  std::optional<SeparatedTerm>
  separate(const std::vector<Pointer> &components)
  {
    SeparatedTerm term;
    for (const Pointer &component : components)
      {
        const std::optional<Product> product = as_product(component);
        if (!product)
          return std::nullopt;
        term.in_space.push_back(product->in_space);
        if (are_equal(product->in_space, Formula::constant(0)))
          continue;
        if (term.in_time && !are_equal(term.in_time, product->in_time))
          return std::nullopt;
        term.in_time = product->in_time;
      }
    return term.in_time ? std::optional(term) : std::nullopt;
  }

  bool
  reads_series(const Formula &formula)
  {
    if (formula.operands.empty())
      return depends_on_time(formula) && (formula.variables & Formula::data_bit) != 0;
    return std::any_of(formula.operands.begin(), formula.operands.end(),
                       [](const Pointer &operand) { return reads_series(*operand); });
  }

  bool
  is_linear_in_frames(const Formula &formula)
  {
    if (!depends_on_time(formula) || formula.operands.empty())
      return !formula.is_time();

    const Formula &first = *formula.operands.front();
    const Formula &last  = *formula.operands.back();
    switch (formula.operation)
      {
        case Operation::add:
        case Operation::subtract:
        case Operation::negate:
          return is_linear_in_frames(first) && is_linear_in_frames(last);
        case Operation::multiply:
          return depends_on_time(first) != depends_on_time(last) && is_linear_in_frames(first) &&
                 is_linear_in_frames(last);
        case Operation::divide:
          return !depends_on_time(last) && is_linear_in_frames(first);
        case Operation::choose:
          return !depends_on_time(first) && is_linear_in_frames(*formula.operands[1]) &&
                 is_linear_in_frames(last);
        default:
          return false;
      }
  }
} // namespace leeward
