#include "solve/network/network_matrix.h"

namespace leeward
{
  NetworkMatrix::NetworkMatrix(const ReactionNetwork           &network,
                               const std::vector<const Laws *> &laws,
                               const std::deque<Member>        &members,
                               const NetworkRates              &rates)
    : members(members)
    , rates(rates)
  {
    std::map<int, int> member_of;
    for (int k = 0; k < static_cast<int>(members.size()); ++k)
      {
        member_of[network.species[k]] = k;
        numbers.push_back(members[k].moves ? -1 : static_cast<int>(staying.size()));
        (members[k].moves ? moving : staying).push_back(k);
      }
    for (int k = 0; k < static_cast<int>(members.size()); ++k)
      for (std::size_t i = 0; laws[k] != nullptr && i < laws[k]->competitors.size(); ++i)
        competitions.push_back({{k, member_of.at(laws[k]->competitors[i])}, i, {}});
  }

  void
  NetworkMatrix::update()
  {
    for (auto &[entry, competitor, slopes] : competitions)
      {
        const Member &member = members[entry.row];
        slopes.resize(member.masses.size());
        member.system->laws->evaluate_competition(competitor, member.values().data(), slopes.size(),
                                                  slopes.data(), member.system->all_places());

        // Storages::show_competitors() hides the undershoots of a positive species.
        const Member &other = members[entry.column];
        for (std::size_t i = 0; i < slopes.size(); ++i)
          slopes[i] *=
            other.values()[i] < 0 && other.data->bounds.lower >= 0 ? 0 : member.masses[i];
      }
    if (staying.empty())
      return;

    // Each term couples two species at all pairs of time nodes.
    struct Term
    {
      NodalLu::Entry             entry;
      const std::vector<double> *values;
      bool                       is_stored;
    };
    std::vector<Term> terms;
    const auto        add = [&](const Term &term) {
      if (!members[term.entry.row].moves && !members[term.entry.column].moves)
        terms.push_back(term);
    };
    for (const int k : staying)
      add({{k, k}, &members[k].capacities(), true});
    for (const Competition &competition : competitions)
      add({competition.entry, &competition.slopes, true});
    for (std::size_t entry = 0; entry < rates.slopes.size(); ++entry)
      add({rates.kinetics.entries[entry], &rates.slopes[entry], false});

    const StepSystem &system  = *members[0].system;
    const int         n       = system.n_time_nodes();
    const int         n_nodes = system.mesh().element.n_nodes;
    if (!lu)
      {
        std::vector<NodalLu::Entry> entries;
        for (const Term &term : terms)
          for (int i = 0; i < n * n; ++i)
            entries.push_back(
              {numbers[term.entry.row] * n + i / n, numbers[term.entry.column] * n + i % n});
        lu.emplace(static_cast<int>(staying.size()) * n, entries);
      }

    const std::size_t per_cell = lu->pattern.size() * n_nodes;
    factors.clear();
    first_factors.clear();
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      {
        factors.resize(factors.size() + per_cell);
        double *const matrices = &factors[factors.size() - per_cell];
        auto          place    = lu->places.begin();
        for (const auto &[entry, values, is_stored] : terms)
          for (int to = 0; to < n; ++to)
            for (int from = 0; from < n; ++from, ++place)
              if (is_stored || to == from)
                {
                  const double factor =
                    is_stored ? members[entry.row].matrix->coupling_in(cell)[to * n + from] : -1;
                  const double *own = &(*values)[system.index(cell, from)];
                  for (int node = 0; node < n_nodes; ++node)
                    matrices[*place * n_nodes + node] += factor * own[node];
                }
        lu->factorize(matrices, n_nodes);
        if (cell > 0 && std::equal(matrices, matrices + per_cell, matrices - per_cell))
          factors.resize(factors.size() - per_cell);
        first_factors.push_back(factors.size() - per_cell);
      }
  }

  void
  NetworkMatrix::subtract_couplings(const bool            row_moves,
                                    const bool            column_moves,
                                    const SpeciesVectors &unknowns,
                                    SpeciesVectors       &rows) const
  {
    const auto is_meant = [&](const NodalLu::Entry &entry) {
      return members[entry.row].moves == row_moves && members[entry.column].moves == column_moves;
    };
    for (std::size_t index = 0; index < rates.slopes.size(); ++index)
      if (const NodalLu::Entry &entry = rates.kinetics.entries[index]; is_meant(entry))
        {
          const double *slopes   = rates.slopes[index].data();
          const double *values   = unknowns[entry.column].data();
          double *__restrict own = rows[entry.row].data();
          for (std::size_t i = 0, size = rows[entry.row].size(); i < size; ++i)
            own[i] += slopes[i] * values[i];
        }
    for (const auto &[entry, competitor, slopes] : competitions)
      if (is_meant(entry))
        members[entry.row].subtract_stored(slopes, unknowns[entry.column], rows[entry.row]);
  }

  void
  NetworkMatrix::solve_staying(SpeciesVectors &rows) const
  {
    if (staying.empty())
      return;
    const StepSystem     &system  = *members[0].system;
    const int             n_nodes = system.mesh().element.n_nodes;
    std::vector<double *> starts;
    for (const int k : staying)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        starts.push_back(rows[k].data() + time_node * n_nodes);
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      lu->solve(
        &factors[first_factors[cell]], n_nodes,
        [&, first = system.index(cell)](const int unknown) { return starts[unknown] + first; });
  }

  void
  NetworkMatrix::reduce(SpeciesVectors &rows) const
  {
    SpeciesVectors alone(rows.size());
    for (const int k : staying)
      alone[k] = rows[k];
    solve_staying(alone);
    subtract_couplings(true, false, alone, rows);
  }

  void
  NetworkMatrix::complete(SpeciesVectors &unknowns, const SpeciesVectors *rows) const
  {
    for (const int k : staying)
      if (rows != nullptr)
        unknowns[k] = (*rows)[k];
      else
        unknowns[k].assign(members[k].masses.size(), 0.);
    subtract_couplings(false, true, unknowns, unknowns);
    solve_staying(unknowns);
  }

  void
  NetworkMatrix::subtract_product(SpeciesVectors &unknowns, SpeciesVectors &rows) const
  {
    complete(unknowns, nullptr);
    for (const int k : moving)
      members[k].matrix->subtract_product(unknowns[k].data(), rows[k].data());
    for (const bool column_moves : {true, false})
      subtract_couplings(true, column_moves, unknowns, rows);
  }
} // namespace leeward
