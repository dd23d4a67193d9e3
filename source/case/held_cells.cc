// Equation/Held where and Equation/Held value.

#include "case/sections.h"
#include "expression/calculus.h"
#include "expression/formula_rewriting.h"

namespace leeward
{
  namespace
  {
    const std::string held_value_entry = "Equation/Held value";

    /// Whether a comparison has both the time and a coordinate.
    bool
    has_moving_edge(const Formula &formula)
    {
      using Operation = Formula::Operation;
      if ((formula.variables & Formula::time_bit) == 0 ||
          (formula.variables & Formula::space_bits) == 0)
        return false;
      const bool joins_cases =
        formula.operation == Operation::logical_and || formula.operation == Operation::logical_or ||
        formula.operation == Operation::choose || formula.operation == Operation::multiply ||
        (formula.operation == Operation::add && formula.operands[0]->is_condition());
      return !joins_cases ||
             std::any_of(formula.operands.begin(), formula.operands.end(),
                         [](const Formula::Pointer &operand) { return has_moving_edge(*operand); });
    }

    /// `held` in the held cells, and `free` in the others.
    Expression
    by_holding(const ScalarEquation &equation, const Formula::Pointer &held, const Expression &free)
    {
      return free.with_formula(Formula::make(Formula::Operation::choose,
                                             {equation.held_where.formula, held, free.formula}));
    }

    bool
    has_changing_transport(const ScalarEquation &equation)
    {
      std::vector<Expression> all = equation.volume_expressions();
      all.resize(all.size() - 2); // the reaction and the source
      all.push_back(equation.held_value);
      return equation.flow_depends_on_time() || equation.laws ||
             std::any_of(all.begin(), all.end(), std::mem_fn(&Expression::depends_on_time));
    }
  } // namespace

  void
  read_held_cells(const EntryValues &values, ProblemData &problem)
  {
    if (values.is_empty(held_where_entry))
      return values.warn_of_unused({held_value_entry}, "there is no " + held_where_entry);
    if (problem.is_system || is_of_paper(problem.limiter))
      throw values.parameters.error(
        held_where_entry, "cannot be used with Equation/Flux matrix or with the paper's limiters");
    if (values.is_empty(held_value_entry))
      throw values.parameters.error(held_where_entry, "needs " + held_value_entry);

    const int                     count  = problem.n_components();
    const std::vector<Expression> places = values.expressions(held_where_entry, count, "species");
    const std::vector<Expression> held   = values.expressions(held_value_entry, count, "species");
    for (int k = 0; k < count; ++k)
      {
        if (held[k].is_none || places[k].is_zero())
          continue;
        if (has_moving_edge(*places[k].formula))
          throw places[k].error(
            "may switch in time, as in 'x < 1 && t < 5', but its edge cannot move");

        // The first term keeps the formula from becoming a constant.
        const Formula::Pointer everywhere =
          Formula::make(Formula::Operation::multiply, {Formula::constant(0), Formula::variable(0)});
        ScalarEquation &equation = problem.equations[k];
        equation.held_value      = held[k];
        equation.held_where      = places[k].with_formula(Formula::make(
               Formula::Operation::not_equal,
               {at_cell_centres(places[k].is_constant() ? sum_of(everywhere, places[k].formula) :
                                                          places[k].formula),
                Formula::constant(0)}));
      }

    // A jump of one would change what the other stores.
    for (const ScalarEquation &equation : problem.equations)
      for (const int other : equation.laws ? equation.laws->competitors() : std::vector<int>())
        if (const ScalarEquation &competitor = problem.equations[other];
            competitor.holds_cells() &&
            !are_equal(competitor.held_where.formula, equation.held_where.formula))
          throw competitor.held_where.error(
            "must hold the same cells for all species that compete for storage");
  }

  void
  stop_reactions_in_held_cells(ProblemData &problem)
  {
    const Formula::Pointer zero = Formula::constant(0);
    for (ReactionNetwork &network : problem.reactions.networks)
      for (std::size_t i = 0; i < network.species.size(); ++i)
        for (Expression *rate : {&network.reactions[i], &network.sources[i]})
          if (const ScalarEquation &equation = problem.equations[network.species[i]];
              equation.holds_cells() && !rate->is_zero())
            *rate = by_holding(equation, zero, *rate);

    for (ScalarEquation &equation : problem.equations)
      if (equation.holds_cells())
        {
          if (!equation.source.is_zero())
            equation.source = by_holding(equation, zero, equation.source);

          // The holding takes the place of this 0, and changes whenever the transport does.
          equation.reaction =
            by_holding(equation,
                       has_changing_transport(equation) ?
                         Formula::make(Formula::Operation::multiply,
                                       {zero, Formula::variable(Formula::time_variable)}) :
                         zero,
                       equation.reaction);
        }
  }
} // namespace leeward
