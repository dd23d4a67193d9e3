#include "base/reduction.h"
#include "base/thresholds.h"
#include "expression/calculus.h"
#include "run/network_bounds.h"

namespace leeward
{
  namespace
  {
    /// Whether the rate of species k has the sign of `side` at some node, if that species is at
    /// `bound` and the others are within their bounds.
    bool
    is_driven_past(const std::deque<Member>          &members,
                   const NetworkRates                &rates,
                   const std::vector<SpeciesState *> &states,
                   const int                          k,
                   const double                       bound,
                   const double                       side)
    {
      constexpr std::size_t points_at_once = 2048;
      const Kinetics       &kinetics       = rates.kinetics;
      const std::set<int>   named = unknowns_in(*sum_of(kinetics.sources[k], kinetics.losses[k]));
      const std::size_t     size  = members[k].masses.size();

      bool                               is_driven = false;
      std::map<int, std::vector<double>> clipped;
      for (std::size_t first = 0; first < size && !is_driven; first += points_at_once)
        {
          const std::size_t  count = std::min(points_at_once, size - first);
          Formula::Arguments arguments;
          for (const int unknown : named)
            if (unknown >= kinetics.n_species)
              arguments[Formula::first_unknown + unknown] =
                &rates.parameters[unknown - kinetics.unknown_of_parameter(0)][first];
            else
              {
                const Range allowed =
                  unknown == k ? Range{bound, bound} : states[unknown]->bounds();
                const double *values = &members[unknown].values()[first];
                clipped[unknown].resize(count);
                std::transform(values, values + count, clipped[unknown].begin(),
                               [allowed](const double u) {
                                 return std::min(std::max(u, allowed.lower), allowed.upper);
                               });
                arguments[Formula::first_unknown + unknown] = clipped[unknown].data();
              }
          const std::vector<double> gains  = kinetics.sources[k]->evaluate(arguments, count, 0);
          const std::vector<double> losses = kinetics.losses[k]->evaluate(arguments, count, 0);
          for (std::size_t i = 0; i < count; ++i)
            is_driven = is_driven || side * (gains[i] - losses[i]) >
                                       threshold::rounded_value * std::abs(losses[i]);
        }
      return members[k].system->mesh().communicator.any(is_driven);
    }
  } // namespace

  bool
  widen_bounds(const std::deque<Member>          &members,
               const NetworkRates                &rates,
               const std::vector<SpeciesState *> &states)
  {
    const int          n = rates.kinetics.n_species;
    std::vector<Range> reached(n);
    Reduction          reduction;
    for (int k = 0; k < n; ++k)
      {
        for (const double value : members[k].values())
          reached[k].include(value);
        reduction.hull(reached[k]);
      }
    reduction.run(members[0].system->mesh().communicator);

    std::vector<std::vector<int>> named(n);
    std::vector<std::vector<int>> naming(n);
    for (const auto &[row, column] : rates.kinetics.entries)
      if (row != column)
        {
          named[row].push_back(column);
          naming[column].push_back(row);
        }

    bool          has_widened = false;
    std::set<int> waiting;
    for (int k = 0; k < n; ++k)
      waiting.insert(k);
    while (!waiting.empty())
      {
        const int     k       = waiting.extract(waiting.begin()).value();
        SpeciesState &species = *states[k];
        for (const auto &[end, side] :
             {std::pair(&Range::lower, -1.), std::pair(&Range::upper, 1.)})
          {
            if (side < 0 ? species.equation->lower_bound : species.equation->upper_bound)
              continue;
            for (double bound = species.bounds().*end;
                 side * (reached[k].*end) > side * bound &&
                 is_driven_past(members, rates, states, k, bound, side);
                 bound = species.bounds().*end)
              {
                double next = side * bound < 0 ? 0 : side * infinity;
                for (const int other : named[k])
                  if (const double theirs = states[other]->bounds().*end;
                      side * theirs > side * bound && side * theirs < side * next)
                    next = theirs;
                species.record.bound_history.data.include(species.record.bound_history.implied());
                species.record.bound_history.data.include(next);
                waiting.insert(naming[k].begin(), naming[k].end());
                has_widened = true;
              }
          }
      }
    return has_widened;
  }
} // namespace leeward
