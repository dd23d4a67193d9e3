#include "solve/network/network_preconditioner.h"

namespace leeward
{
  namespace
  {

    /// The terms are fitted at the time rate times this, and over this.
    constexpr double spread_of_fit = 1.25;

    /// A cycle is fast if it takes so much off a pivot that this share is left.
    constexpr double pivot_of_fast_cycle = 0.4;

    NodalLu
    elimination_of(const NetworkMatrix &matrix)
    {
      std::vector<NodalLu::Entry> entries = matrix.rates.kinetics.entries;
      for (const NetworkMatrix::Competition &competition : matrix.competitions)
        entries.push_back(competition.entry);
      std::vector<bool> stays;
      for (const Member &member : matrix.members)
        stays.push_back(!member.moves);
      return {static_cast<int>(stays.size()), entries, stays};
    }

    double
    least_diagonal(const Member &member, const double time_rate, const std::size_t i)
    {
      return time_rate * member.capacities()[i] + member.transport_rate * member.masses[i];
    }
  } // namespace

  NetworkPreconditioner::NetworkPreconditioner(const NetworkMatrix &matrix)
    : matrix(matrix)
    , members(matrix.members)
    , elimination(elimination_of(matrix))
    , earlier_entries(matrix.moving.size())
    , inverses(matrix.moving.size())
    , carriers(matrix.moving.size())
  {
    const int        n_moving = static_cast<int>(matrix.moving.size());
    std::vector<int> numbers(members.size(), -1);
    for (int k = 0; k < n_moving; ++k)
      numbers[matrix.moving[k]] = k;

    std::vector<std::vector<int>> in_row(n_moving);
    std::vector<bool>             is_named(n_moving);
    for (int place = 0; place < static_cast<int>(elimination.pattern.size()); ++place)
      if (const int row = numbers[elimination.pattern[place].row],
          column        = numbers[elimination.pattern[place].column];
          row >= 0 && column >= 0)
        {
          if (row != column)
            {
              in_row[row].push_back(static_cast<int>(entries.size()));
              is_named[column] = true;
            }
          entries.push_back({row, column});
          places.push_back(place);
        }
    terms.resize(entries.size());
    equilibria.emplace(n_moving, entries);

    std::vector<bool>              is_seen(n_moving);
    std::vector<bool>              is_placed(n_moving);
    const std::function<void(int)> place = [&](const int k) {
      if (is_seen[k])
        return;
      is_seen[k] = true;
      for (const int entry : in_row[k])
        place(entries[entry].column);
      std::copy_if(in_row[k].begin(), in_row[k].end(), std::back_inserter(earlier_entries[k]),
                   [&](const int entry) { return is_placed[entries[entry].column]; });
      is_placed[k] = true;
      order.push_back(k);
    };
    for (int k = n_moving - 1; k >= 0; --k)
      place(k);
    for (int k = 0; k < n_moving; ++k)
      is_in_cycle.push_back(is_named[k] && !in_row[k].empty());
  }

  void
  NetworkPreconditioner::find_terms()
  {
    const std::size_t size      = members[0].masses.size();
    const double      time_rate = members[0].time_rate();
    const bool        is_fitted = members[0].system->n_time_nodes() > 1 &&
                           !(matrix.staying.empty() && matrix.competitions.empty());
    const double low  = is_fitted ? time_rate / spread_of_fit : time_rate;
    const double high = time_rate * spread_of_fit;
    for (NodalTerms &of_entry : terms)
      {
        of_entry.absorbing.resize(size);
        of_entry.storing.resize(is_fitted ? size : 0);
      }

    const auto eliminate = [&](const std::size_t first, const int count, const double rate,
                               std::vector<double> &matrices) {
      matrices.assign(elimination.pattern.size() * count, 0.);
      const auto add = [&](const int place, const double factor,
                           const std::vector<double> &values) {
        for (int point = 0; point < count; ++point)
          matrices[place * count + point] += factor * values[first + point];
      };
      auto place = elimination.places.begin();
      for (const std::vector<double> &slopes : matrix.rates.slopes)
        add(*place++, -1, slopes);
      for (const NetworkMatrix::Competition &competition : matrix.competitions)
        add(*place++, rate, competition.slopes);
      for (const int k : matrix.staying)
        add(k, rate, members[k].capacities());
      elimination.eliminate(matrices.data(), count, static_cast<int>(matrix.staying.size()));
    };

    std::vector<double> at_low;
    std::vector<double> at_high;
    for_each_run(size, [&](const std::size_t first, const int count) {
      eliminate(first, count, low, at_low);
      if (is_fitted)
        eliminate(first, count, high, at_high);
      for (std::size_t entry = 0; entry < entries.size(); ++entry)
        {
          auto &[absorbing, storing] = terms[entry];
          const std::size_t start    = std::size_t(places[entry]) * count;
          std::copy_n(&at_low[start], count, &absorbing[first]);
          for (int point = 0; point < count && is_fitted; ++point)
            {
              storing[first + point] =
                (at_high[start + point] - at_low[start + point]) * (1 / (high - low));
              absorbing[first + point] -= low * storing[first + point];
            }
        }
    });
  }

  void
  NetworkPreconditioner::write_nodal_matrices(const std::size_t first,
                                              const int         count,
                                              const bool        is_fastest,
                                              double           *matrices) const
  {
    const double time_rate = members[0].time_rate();
    std::fill_n(matrices, equilibria->pattern.size() * count, 0.);
    for (std::size_t entry = 0; entry < entries.size(); ++entry)
      {
        const auto &[absorbing, storing] = terms[entry];
        double *const own                = matrices + equilibria->places[entry] * count;
        std::copy_n(&absorbing[first], count, own);
        for (int point = 0; point < count && !storing.empty(); ++point)
          own[point] += time_rate * storing[first + point];
      }
    for (std::size_t k = 0, i = 0; k < matrix.moving.size(); ++k)
      for (int point = 0; point < count; ++point, ++i)
        {
          const Member &member = members[matrix.moving[k]];
          matrices[i]          = std::max(matrices[i], 0.) +
                        (is_fastest ? member.largest_diagonal(first + point) :
                                      least_diagonal(member, time_rate, first + point));
        }
  }

  void
  NetworkPreconditioner::smooth(SpeciesVectors &rows) const
  {
    std::vector<double> matrices(equilibria->pattern.size() * Kinetics::most_points);
    for_each_run(members[0].masses.size(), [&](const std::size_t first, const int count) {
      write_nodal_matrices(first, count, true, matrices.data());
      equilibria->factorize(matrices.data(), count);
      equilibria->solve(matrices.data(), count,
                        [&](const int k) { return &rows[matrix.moving[k]][first]; });
    });
  }

  bool
  NetworkPreconditioner::find_equilibria()
  {
    if (std::find(is_in_cycle.begin(), is_in_cycle.end(), true) == is_in_cycle.end())
      return false;
    const std::size_t size = members[0].masses.size();
    factors.resize(equilibria->pattern.size() * size);

    bool                is_fast = false;
    std::vector<double> diagonals;
    for_each_run(size, [&](const std::size_t first, const int count) {
      double *const matrices = &factors[first * equilibria->pattern.size()];
      write_nodal_matrices(first, count, false, matrices);
      diagonals.assign(matrices, matrices + matrix.moving.size() * count);
      equilibria->factorize(matrices, count);
      for (std::size_t i = 0; i < diagonals.size(); ++i)
        is_fast = is_fast || pivot_of_fast_cycle * diagonals[i] * matrices[i] > 1;
    });
    return members[0].system->mesh().communicator.any(is_fast);
  }

  void
  NetworkPreconditioner::update(const bool have_moved)
  {
    find_terms();
    has_fast_cycle = find_equilibria();
    for (std::size_t k = 0; k < matrix.moving.size(); ++k)
      {
        inverses[k].follow(members[matrix.moving[k]], terms[k], have_moved);
        if (has_fast_cycle && is_in_cycle[k])
          carriers[k].follow(members[matrix.moving[k]], {}, have_moved);
      }
  }

  void
  NetworkPreconditioner::weigh(SpeciesVectors &vectors) const
  {
    for (const int k : matrix.moving)
      {
        const Member &member    = members[k];
        const double  time_rate = member.time_rate();
        for (std::size_t i = 0; i < vectors[k].size(); ++i)
          vectors[k][i] *= least_diagonal(member, time_rate, i);
      }
  }

  void
  NetworkPreconditioner::equilibrate(SpeciesVectors &vectors) const
  {
    for_each_run(members[0].masses.size(), [&](const std::size_t first, const int count) {
      equilibria->solve(&factors[first * equilibria->pattern.size()], count,
                        [&](const int k) { return &vectors[matrix.moving[k]][first]; });
    });
  }

  void
  NetworkPreconditioner::apply(SpeciesVectors &rows)
  {
    const std::vector<int> &moving = matrix.moving;
    if (has_fast_cycle)
      {
        totals = rows;
        equilibrate(totals);
        weigh(totals);
        for (std::size_t k = 0; k < moving.size(); ++k)
          if (is_in_cycle[k])
            carriers[k].apply(totals[moving[k]]);
          else
            std::fill(totals[moving[k]].begin(), totals[moving[k]].end(), 0.);
        weigh(totals);
        equilibrate(totals);
        for (std::size_t k = 0; k < moving.size(); ++k)
          if (!is_in_cycle[k])
            std::fill(totals[moving[k]].begin(), totals[moving[k]].end(), 0.);
        matrix.subtract_product(totals, rows);
      }

    for (const int k : order)
      {
        std::vector<double> &own = rows[moving[k]];
        for (const int entry : earlier_entries[k])
          {
            const auto &[absorbing, storing] = terms[entry];
            const std::vector<double> &other = rows[moving[entries[entry].column]];
            for (std::size_t i = 0; i < own.size(); ++i)
              own[i] -= absorbing[i] * other[i];
            if (!storing.empty())
              members[moving[k]].subtract_stored(storing, other, own);
          }
        inverses[k].apply(own);
      }

    for (const int k : moving)
      if (has_fast_cycle)
        std::transform(rows[k].begin(), rows[k].end(), totals[k].begin(), rows[k].begin(),
                       std::plus<>());
  }
} // namespace leeward
