#include "case/sections.h"
#include "expression/calculus.h"

namespace leeward
{
  namespace
  {
    /// For each species, a list of others.
    using SpeciesGraph = std::vector<std::vector<int>>;

    /// Kahn's topological sort. It leaves out the species on a cycle, and all that follow those.
    std::vector<int>
    in_order_of_dependence(const SpeciesGraph &parents, const SpeciesGraph &daughters)
    {
      std::vector<int>         order;
      std::vector<std::size_t> n_awaited;
      for (const std::vector<int> &named : parents)
        {
          if (named.empty())
            order.push_back(static_cast<int>(n_awaited.size()));
          n_awaited.push_back(named.size());
        }
      for (std::size_t i = 0; i < order.size(); ++i)
        for (const int daughter : daughters[order[i]])
          if (--n_awaited[daughter] == 0)
            order.push_back(daughter);
      return order;
    }
  } // namespace

  void
  order_reactions(ProblemData &problem)
  {
    const int    count = problem.n_components();
    SpeciesGraph parents(count);
    SpeciesGraph daughters(count);
    for (int k = 0; k < count; ++k)
      for (const int parent : unknowns_in(
             *sum_of(problem.equations[k].reaction.formula, problem.equations[k].source.formula)))
        {
          parents[k].push_back(parent);
          daughters[parent].push_back(k);
        }
    // Species that compete for storage depend on each other.
    for (int k = 0; k < count; ++k)
      for (const int other : problem.equations[k].laws ? problem.equations[k].laws->competitors() :
                                                         std::vector<int>())
        for (SpeciesGraph *relatives : {&parents, &daughters})
          {
            (*relatives)[k].push_back(other);
            (*relatives)[other].push_back(k);
          }

    std::vector<bool> is_placed(count);
    for (const int k : in_order_of_dependence(parents, daughters))
      {
        is_placed[k] = true;
        if (!parents[k].empty())
          problem.reactions.chain.push_back(k);

        // Without the limiter, a parent may undershoot 0 and so make a rate negative.
        if (Expression &reaction = problem.equations[k].reaction;
            reaction.names_unknowns() && problem.limiter == LimiterType::none)
          reaction.formula =
            Formula::make(Formula::Operation::maximum, {reaction.formula, Formula::constant(0)});
      }

    // The daughters of a cycle are solved with it. They then gain the very rates that their
    // parents lose, which a stiff formula would not give again from the parents' final values.
    for (int first = 0; first < count; ++first)
      if (!is_placed[first])
        {
          ReactionNetwork &network = problem.reactions.networks.emplace_back();
          network.species          = {first};
          is_placed[first]         = true;
          for (std::size_t i = 0; i < network.species.size(); ++i)
            {
              const int k = network.species[i];
              for (const SpeciesGraph *relatives : {&parents, &daughters})
                for (const int other : (*relatives)[k])
                  if (!is_placed[other])
                    {
                      is_placed[other] = true;
                      network.species.push_back(other);
                    }

              ScalarEquation &equation = problem.equations[k];
              network.reactions.push_back(equation.reaction);
              network.sources.push_back(equation.source);
              equation.is_in_network    = true;
              equation.reaction.formula = equation.source.formula = Formula::constant(0);
            }
        }
  }
} // namespace leeward
