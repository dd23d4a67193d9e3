#include "base/thresholds.h"
#include "expression/calculus.h"
#include "expression/formula_rewriting.h"
#include "model/switches.h"

namespace leeward
{
  namespace
  {
    class RampBuilder
    {
    public:
      using Operation = Formula::Operation;
      using Pointer   = Formula::Pointer;

      explicit RampBuilder(const RampInputs &inputs)
        : inputs(inputs)
      {
      }

      Pointer
      of(const Pointer &formula)
      {
        Pointer &result = known[formula];
        if (!result)
          result = rewritten(
            with_operands(formula, [this](const Pointer &operand) { return of(operand); }),
            *formula);
        return result;
      }

    private:
      bool
      names_species(const Pointer &formula) const
      {
        const std::set<int> named = unknowns_in(*formula);
        return !named.empty() && *named.begin() < inputs.n_species;
      }

      Pointer
      clamped(const Pointer &height) const
      {
        return Formula::make(Operation::minimum,
                             {Formula::make(Operation::maximum, {height, zero}), one});
      }

      /// What the smooth maximum (x + sqrt(x^2 + 4 e^2)) / 2 has beyond max(x, 0), without its
      /// cancellation.
      Pointer
      fillet(const Pointer &x) const
      {
        const Pointer rounding = Formula::unknown(inputs.rounding());
        const Pointer square =
          sum_of(product_of(x, x), sum_of(product_of(Formula::constant(4), rounding),
                                          Formula::constant(threshold::vanishing_value)));
        return quotient_of(product_of(Formula::constant(2), rounding),
                           sum_of(square_root_of(square), Formula::make(Operation::absolute, {x})));
      }

      /// As clamped(), with the kinks rounded. It still rises from 0 to 1.
      Pointer
      rounded(const Pointer &height) const
      {
        const Pointer lifted =
          sum_of(Formula::make(Operation::maximum, {height, zero}), fillet(height));
        const Pointer capped = difference_of(Formula::make(Operation::minimum, {lifted, one}),
                                             fillet(difference_of(one, lifted)));
        return quotient_of(sum_of(capped, fillet(one)), sum_of(one, fillet(one)));
      }

      /// Stands for a < b. The ramp is relative to a side that is a given value other than 0, and
      /// otherwise to the sizes of the species.
      Pointer
      less(const Pointer &a, const Pointer &b) const
      {
        const Pointer height = difference_of(b, a);
        Pointer       size   = Formula::constant(threshold::vanishing_value);
        for (const int species : unknowns_in(*height))
          if (species < inputs.n_species)
            size = sum_of(
              size, product_of(Formula::make(Operation::absolute, {derivative_of(height, species)}),
                               Formula::unknown(inputs.size(species))));
        for (const Pointer &side : {a, b})
          if (const Pointer given = Formula::make(Operation::absolute, {side});
              !names_species(side))
            size = side->variables != 0 ? Formula::make(Operation::choose, {side, given, size}) :
                   side->number != 0    ? given :
                                          size;
        const Pointer ramp =
          quotient_of(height, product_of(Formula::unknown(inputs.width()), size));
        // At 0 a positive species must have the slope of the ramp above it alone.
        if (a->operands.empty() && b->variables == 0 && b->number == 0)
          return Formula::make(Operation::minimum,
                               {Formula::make(Operation::maximum, {zero, ramp}), one});
        return b->operands.empty() && a->variables == 0 && a->number == 0 ? clamped(ramp) :
                                                                            rounded(ramp);
      }

      Pointer
      differs(const Pointer &a, const Pointer &b) const
      {
        return sum_of(less(a, b), less(b, a));
      }

      /// A rewritten operand as a share of truth. `written` is what the user wrote.
      Pointer
      truth_of(const Pointer &operand, const Pointer &written) const
      {
        return written->is_condition() ? operand :
               names_species(operand)  ? differs(operand, zero) :
                                         Formula::make(Operation::not_equal, {operand, zero});
      }

      /// The ramp lies just before each step of the staircase, or for ceil() just after it.
      Pointer
      staircase(const Pointer &call) const
      {
        const Pointer &x = call->operands[0];
        if (call->name == "sign")
          return difference_of(less(zero, x), less(x, zero));
        const auto ramp_until = [&](const Pointer &distance) {
          return clamped(difference_of(
            one, quotient_of(distance, Formula::constant(threshold::width_of_switch))));
        };
        if (call->name == "ceil")
          return difference_of(call, ramp_until(difference_of(x, difference_of(call, one))));
        return sum_of(call,
                      ramp_until(difference_of(
                        sum_of(call, Formula::constant(call->name == "floor" ? 1 : 0.5)), x)));
      }

      /// Away from the ramp, the branch that is not taken need not be finite.
      Pointer
      choice(const Pointer &share, const Pointer &yes, const Pointer &no) const
      {
        const Pointer blend =
          sum_of(product_of(share, yes), product_of(difference_of(one, share), no));
        const Pointer is_lost =
          Formula::make(Operation::not_equal, {difference_of(blend, blend), zero});
        return Formula::make(Operation::choose,
                             {is_lost, Formula::make(Operation::choose, {share, yes, no}), blend});
      }

      /// `node` has the rewritten operands of `written`.
      Pointer
      rewritten(const Pointer &node, const Formula &written) const
      {
        if (!(node->is_condition() || node->operation == Operation::choose ||
              node->operation == Operation::staircase) ||
            !names_species(node->operation == Operation::choose ? node->operands[0] : node))
          return node;
        const std::vector<Pointer> &operands = node->operands;
        const auto truth = [&](const int i) { return truth_of(operands[i], written.operands[i]); };
        switch (node->operation)
          {
            case Operation::less:
              return less(operands[0], operands[1]);
            case Operation::less_equal:
              return difference_of(one, less(operands[1], operands[0]));
            case Operation::not_equal:
              return differs(operands[0], operands[1]);
            case Operation::equal:
              return difference_of(one, differs(operands[0], operands[1]));
            case Operation::logical_and:
              return product_of(truth(0), truth(1));
            case Operation::logical_or:
              return Formula::make(Operation::maximum, {truth(0), truth(1)});
            case Operation::choose:
              return choice(truth(0), operands[1], operands[2]);
            default:
              return staircase(node);
          }
      }

      const RampInputs           inputs;
      const Pointer              zero = Formula::constant(0);
      const Pointer              one  = Formula::constant(1);
      std::map<Pointer, Pointer> known;
    };
  } // namespace

  Formula::Pointer
  with_ramps(const Formula::Pointer &formula, const RampInputs &inputs)
  {
    return RampBuilder(inputs).of(formula);
  }

  Formula::Pointer
  switched_above_zero(const Formula::Pointer &formula, const std::set<int> &unknowns)
  {
    return substituted(formula, [&](const Formula::Pointer &branch) -> Formula::Pointer {
      using Operation      = Formula::Operation;
      const bool is_strict = branch->operation == Operation::less;
      if (!is_strict && branch->operation != Operation::less_equal)
        return nullptr;
      const Formula &species = *branch->operands[is_strict ? 0 : 1];
      const Formula &level   = *branch->operands[is_strict ? 1 : 0];
      if (!species.operands.empty() ||
          unknowns.count(species.index - Formula::first_unknown) == 0 || level.variables != 0 ||
          level.number != 0)
        return nullptr;
      return Formula::make(is_strict ? Operation::less_equal : Operation::less, branch->operands);
    });
  }
} // namespace leeward
