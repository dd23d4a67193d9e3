#include "expression/calculus.h"
#include "expression/formula_rewriting.h"
#include "expression/time_table.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace leeward
{
  namespace
  {
    using Operation = Formula::Operation;
    using Pointer   = Formula::Pointer;

    /// By branch, its version at the inner point.
    using InnerBranches = std::map<Pointer, Pointer>;

    Pointer
    at_inner_point(const Pointer &formula, InnerBranches &known)
    {
      Pointer &inner = known[formula];
      if (!inner)
        inner = formula->operation == Operation::variable && formula->index < Formula::inner ?
                  Formula::variable(formula->index + Formula::inner) :
                  with_operands(formula, [&](const Pointer &operand) {
                    return at_inner_point(operand, known);
                  });
      return inner;
    }

    Pointer
    one_sided(const Pointer &formula, InnerBranches &known)
    {
      if (formula->is_condition() || formula->operation == Operation::staircase ||
          (formula->table && !formula->table->is_linear))
        return at_inner_point(formula, known);

      const auto sided = [&](const Pointer &operand) { return one_sided(operand, known); };
      const std::vector<Pointer> &operands = formula->operands;
      if (formula->operation == Operation::choose)
        return Formula::make(Operation::choose, {at_inner_point(operands[0], known),
                                                 sided(operands[1]), sided(operands[2])});

      Pointer result = with_operands(formula, sided);
      if (formula->operation != Operation::remainder && formula->operation != Operation::angle)
        return result;
      const Pointer period = formula->operation == Operation::angle ?
                               Formula::constant(2 * M_PI) :
                               at_inner_point(operands[1], known);
      return Formula::make(Operation::unwrap, {result, at_inner_point(formula, known), period});
    }

    /// The factors of x, y, z and t, and then the constant term.
    using Affine                = std::array<long double, Formula::inner + 1>;
    constexpr int constant_term = Formula::inner;

    Affine
    combine(const long double a, const Affine &f, const long double b = 0, const Affine &g = {})
    {
      Affine sum = {};
      for (std::size_t i = 0; i < sum.size(); ++i)
        sum[i] = a * f[i] + b * g[i];
      return sum;
    }

    using AffineBranches = std::map<const Formula *, std::optional<Affine>>;

    std::optional<Affine>
    as_affine(const Formula &formula, AffineBranches &known);

    std::optional<Affine>
    find_affine(const Formula &formula, AffineBranches &known)
    {
      Affine result = {};
      if (formula.operands.empty())
        {
          if (formula.variables == 0)
            result[constant_term] = formula.number;
          else if (formula.index < Formula::inner)
            result[formula.index] = 1;
          else
            return std::nullopt;
          return result;
        }

      const Operation operation = formula.operation;
      const Formula  &left      = *formula.operands.front();
      const Formula  &right     = *formula.operands.back();
      const auto      scaled    = [&](const long double factor, const Formula &term) {
        const std::optional<Affine> f = as_affine(term, known);
        return f ? std::optional(combine(factor, *f)) : std::nullopt;
      };
      if (operation == Operation::negate)
        return scaled(-1, left);
      if (operation == Operation::multiply && left.variables == 0)
        return scaled(left.number, right);
      if (operation == Operation::multiply && right.variables == 0)
        return scaled(right.number, left);
      if (operation == Operation::divide && right.variables == 0)
        return scaled(1.L / right.number, left);
      if (operation == Operation::add || operation == Operation::subtract)
        if (const std::optional<Affine> f = as_affine(left, known), g = as_affine(right, known);
            f && g)
          return combine(1, *f, operation == Operation::add ? 1 : -1, *g);
      return std::nullopt;
    }

    std::optional<Affine>
    as_affine(const Formula &formula, AffineBranches &known)
    {
      const auto [entry, is_new] = known.try_emplace(&formula);
      if (is_new)
        entry->second = find_affine(formula, known);
      return entry->second;
    }

    Pointer
    as_formula(const Affine &affine)
    {
      Pointer sum = Formula::constant(static_cast<double>(affine[constant_term]));
      for (int variable = 0; variable < constant_term; ++variable)
        if (affine[variable] != 0)
          sum = Formula::make(
            Operation::add,
            {sum, Formula::make(Operation::multiply,
                                {Formula::constant(static_cast<double>(affine[variable])),
                                 Formula::variable(variable)})});
      return sum;
    }

    Pointer
    moved_to(const std::array<double, 3> &origin, const Pointer &formula, AffineBranches &known)
    {
      unsigned int moved_axes = 0;
      for (std::size_t axis = 0; axis < origin.size(); ++axis)
        moved_axes |= origin[axis] != 0 ? 1U << axis : 0;
      if ((formula->variables & moved_axes) == 0)
        return formula;

      std::optional<Affine> affine = as_affine(*formula, known);
      if (!affine)
        return with_operands(
          formula, [&](const Pointer &operand) { return moved_to(origin, operand, known); });
      for (std::size_t axis = 0; axis < origin.size(); ++axis)
        (*affine)[constant_term] += (*affine)[axis] * origin[axis];
      return as_formula(*affine);
    }
  } // namespace

  Formula::Pointer
  with_operands(const Formula::Pointer                                          &formula,
                const std::function<Formula::Pointer(const Formula::Pointer &)> &rewrite)
  {
    if (formula->operands.empty())
      return formula;
    Formula node   = *formula;
    node.variables = 0;
    std::transform(node.operands.begin(), node.operands.end(), node.operands.begin(), rewrite);
    return Formula::make(std::move(node));
  }

  Pointer
  one_sided(const Pointer &formula)
  {
    InnerBranches known;
    return one_sided(formula, known);
  }

  Pointer
  relative_to(const std::array<double, 3> &origin, const Pointer &formula)
  {
    AffineBranches known;
    return moved_to(origin, formula, known);
  }

  Pointer
  with_data_at_start(const Pointer &formula)
  {
    if (formula->operation == Operation::variable && formula->index >= Formula::n_variables &&
        formula->index < Formula::first_unknown)
      return Formula::field(formula->index - Formula::n_variables, false);
    return with_operands(formula, with_data_at_start);
  }

  Formula::Pointer
  at_cell_centres(const Formula::Pointer &formula)
  {
    return substituted(formula, [](const Pointer &branch) -> Pointer {
      return branch->operation == Operation::variable && !branch->is_cell_field() &&
                 (branch->variables & (Formula::space_bits | Formula::data_bit)) != 0 ?
               Formula::at_centre(*branch) :
               nullptr;
    });
  }

  Formula::Pointer
  backward_from(const double start, const Formula::Pointer &formula)
  {
    return substituted(formula, [start](const Pointer &branch) -> Pointer {
      if (branch->table)
        return Formula::of_table(std::make_shared<TimeTable>(branch->table->backward_from(start)));
      return branch->is_time() ?
               Formula::make(Operation::subtract, {Formula::constant(start), branch}) :
               nullptr;
    });
  }
} // namespace leeward
