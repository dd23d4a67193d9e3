#include <leeward/expression/separation.h>

#include <algorithm>

namespace leeward
{
  namespace
  {
    using Operation = Formula::Operation;
    using Pointer   = Formula::Pointer;

    /// Products of sums multiply out, and each term costs a field.
    constexpr std::size_t most_terms = 8;

    struct Product
    {
      Pointer in_time;
      Pointer in_space;
    };

    /// It is empty if the formula does not separate.
    using Sum = std::vector<Product>;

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

    Sum
    negated(Sum sum)
    {
      for (Product &product : sum)
        product.in_space = Formula::make(Operation::negate, {product.in_space});
      return sum;
    }

    Sum
    as_sum(const Pointer &formula)
    {
      const Operation operation = formula->operation;
      if (!depends_on_time(*formula))
        return {{Formula::constant(1), formula}};
      if (operation == Operation::negate)
        return negated(as_sum(formula->operands[0]));

      const bool is_product = operation == Operation::multiply || operation == Operation::divide;
      if (!is_product && (formula->variables & ~Formula::time_bits) == 0)
        return {{formula, Formula::constant(1)}};
      if (!is_product && operation != Operation::add && operation != Operation::subtract)
        return {};

      const Sum left  = as_sum(formula->operands[0]);
      const Sum right = as_sum(formula->operands[1]);
      if (left.empty() || right.empty() || (operation == Operation::divide && right.size() > 1))
        return {};

      Sum sum;
      if (is_product)
        for (const Product &a : left)
          for (const Product &b : right)
            sum.push_back({combined(operation, a.in_time, b.in_time),
                           combined(operation, a.in_space, b.in_space)});
      else
        {
          sum = operation == Operation::add ? right : negated(right);
          sum.insert(sum.begin(), left.begin(), left.end());
        }
      return sum.size() <= most_terms ? sum : Sum();
    }
  } // namespace

  std::optional<std::vector<SeparatedTerm>>
  separate(const std::vector<Pointer> &components)
  {
    const Pointer              zero = Formula::constant(0);
    std::vector<SeparatedTerm> terms;
    for (std::size_t i = 0; i < components.size(); ++i)
      {
        const Sum sum = as_sum(components[i]);
        if (sum.empty())
          return std::nullopt;
        for (const Product &product : sum)
          if (!are_equal(product.in_space, zero))
            {
              auto term = std::find_if(terms.begin(), terms.end(), [&](const SeparatedTerm &known) {
                return are_equal(known.in_time, product.in_time);
              });
              if (term == terms.end())
                term = terms.insert(term, {product.in_time, std::vector(components.size(), zero)});
              Pointer &part = term->in_space[i];
              part          = part == zero ? product.in_space :
                                             Formula::make(Operation::add, {part, product.in_space});
            }
      }
    return terms.size() <= most_terms ? std::optional(terms) : std::nullopt;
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
