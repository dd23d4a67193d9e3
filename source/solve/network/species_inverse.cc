#include "solve/network/species_inverse.h"

namespace leeward
{
  namespace
  {
    /// The inverse serves until the diagonal of some unknown has changed by this factor.
    constexpr double outdated_diagonal = 1.6;

    /// The time nodes share their terms, and so split into modes, while their diagonals are within
    /// this factor at each node.
    constexpr double shared_diagonal = 2.5;

    /// Growth may take at most this share off a diagonal, which must stay positive.
    constexpr double most_growth_in_diagonal = 0.7;

    bool
    are_within(const double factor, const double a, const double b)
    {
      return a <= factor * b && b <= factor * a;
    }

    /// One time node of a vector in cell order, or the mean over the step.
    std::vector<double>
    at_nodes(const StepSystem          &system,
             const std::vector<double> &vector,
             const std::optional<int>  &only)
    {
      const int           n_nodes = system.mesh().element.n_nodes;
      std::vector<double> values(system.mesh().nodes().size());
      for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
        for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
          {
            const double weight = !only              ? system.time_rule.weights[time_node] :
                                  time_node == *only ? 1 :
                                                       0;
            for (int node = 0; node < n_nodes; ++node)
              values[std::size_t(cell) * n_nodes + node] +=
                weight * vector[system.index(cell, time_node, node)];
          }
      return values;
    }
  } // namespace

  bool
  SpeciesInverse::serves(const Member &member, const std::vector<double> &new_diagonals) const
  {
    for (std::size_t i = 0; i < diagonals.size(); ++i)
      if (!are_within(outdated_diagonal, diagonals[i], new_diagonals[i]))
        return false;
    for (std::size_t i = 0; i < transport.size(); ++i)
      if (transport[i]->differs_from(*member.matrix->terms[i], time_rate * member.storage_slope()))
        return false;
    return true;
  }

  void
  SpeciesInverse::follow(const Member &member, const NodalTerms &terms, const bool have_moved)
  {
    const StepSystem   &system       = *member.system;
    const Communicator &communicator = system.mesh().communicator;
    const double        rate         = member.time_rate();

    std::vector<double> capacities = member.capacities();
    for (std::size_t i = 0; i < terms.storing.size(); ++i)
      capacities[i] += std::max(terms.storing[i], -most_growth_in_diagonal * capacities[i]);
    std::vector<double> absorbing = terms.absorbing;
    absorbing.resize(capacities.size());
    std::vector<double> new_diagonals(capacities.size());
    for (std::size_t i = 0; i < capacities.size(); ++i)
      {
        const double plain = rate * capacities[i] + member.transport_rate * member.masses[i];
        absorbing[i]       = std::max(absorbing[i], -most_growth_in_diagonal * plain);
        new_diagonals[i]   = plain + absorbing[i];
      }
    const bool has_laws = system.laws != nullptr;
    if (preconditioner.is_prepared() && !(has_laws && have_moved) &&
        !communicator.any(!serves(member, new_diagonals)))
      return;
    transport = member.matrix->terms;
    time_rate = rate;
    diagonals = std::move(new_diagonals);

    const std::size_t n_nodes   = system.mesh().element.n_nodes;
    bool              is_shared = !has_laws && !system.flow.pores_change();
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (std::size_t i = system.index(cell), end = i + system.unknowns_per_cell() - n_nodes;
           i < end; ++i)
        is_shared =
          is_shared && are_within(shared_diagonal, diagonals[i], diagonals[end + i % n_nodes]);
    is_shared = !communicator.any(!is_shared);

    preconditioner.release();
    CoupledSystem whole = *member.matrix;
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      if (const std::optional<int> only = is_shared ? std::nullopt : std::optional(time_node);
          is_shared && time_node > 0 && transport[time_node] == transport[time_node - 1])
        whole.terms[time_node] = whole.terms[time_node - 1];
      else
        whole.terms[time_node] = std::make_shared<const SpatialTerms>(
          *transport[time_node], at_nodes(system, absorbing, only),
          at_nodes(system, capacities, only));
    preconditioner.prepare(whole, rate, member.storage_slope(), is_shared);
  }
} // namespace leeward
