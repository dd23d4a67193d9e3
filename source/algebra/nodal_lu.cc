#include "algebra/nodal_lu.h"
#include "base/thresholds.h"

#include <map>
#include <set>
#include <tuple>

namespace leeward
{
  NodalLu::NodalLu(const int                 size,
                   const std::vector<Entry> &entries,
                   const std::vector<bool>  &goes_first)
  {
    // The places off the diagonal that are not yet eliminated, by row and by column.
    std::vector<std::map<int, int>> rows(size);
    std::vector<std::map<int, int>> columns(size);
    for (int k = 0; k < size; ++k)
      pattern.push_back({k, k});
    const auto place_of = [&](const int row, const int column) {
      if (row == column)
        return row;
      const auto [found, is_new] = rows[row].emplace(column, static_cast<int>(pattern.size()));
      if (is_new)
        {
          columns[column].emplace(row, found->second);
          pattern.push_back({row, column});
        }
      return found->second;
    };
    for (const auto &[row, column] : entries)
      places.push_back(place_of(row, column));

    // Markowitz's rule: the next pivot is the one that changes the fewest entries.
    using Key         = std::tuple<bool, std::size_t, int>;
    const auto key_of = [&](const int k) {
      return Key(goes_first.empty() || !goes_first[k], rows[k].size() * columns[k].size(), k);
    };
    std::set<Key> waiting;
    for (int k = 0; k < size; ++k)
      waiting.insert(key_of(k));

    while (!waiting.empty())
      {
        const int     k = std::get<2>(waiting.extract(waiting.begin()).value());
        std::set<int> neighbors;
        for (const auto *line : {&rows[k], &columns[k]})
          for (const auto &[other, place] : *line)
            {
              waiting.erase(key_of(other));
              neighbors.insert(other);
            }

        Pivot &pivot = pivots.emplace_back(Pivot{k});
        for (const auto &[column, place] : rows[k])
          {
            pivot.beside.push_back(place);
            columns[column].erase(k);
          }
        for (const auto &[row, place] : columns[k])
          {
            pivot.below.push_back(place);
            rows[row].erase(k);
            for (const auto &entry : rows[k])
              pivot.changed.push_back(place_of(row, entry.first));
          }
        for (const int other : neighbors)
          waiting.insert(key_of(other));
      }
  }

  void
  NodalLu::eliminate(double *matrices, const int n_points, const int n_pivots) const
  {
    // Without the shift, a fast equilibrium could leave a pivot that is all round-off.
    for (std::size_t i = 0; i < pivots.size() * n_points; ++i)
      matrices[i] *= 1 + threshold::regularizing_shift;

    for (auto pivot = pivots.begin(); pivot != pivots.begin() + n_pivots; ++pivot)
      {
        double *const inverses = matrices + pivot->unknown * n_points;
        for (int point = 0; point < n_points; ++point)
          inverses[point] = 1 / inverses[point];
        auto changed = pivot->changed.begin();
        for (const int below : pivot->below)
          {
            double *const factors = matrices + below * n_points;
            for (int point = 0; point < n_points; ++point)
              factors[point] *= inverses[point];
            for (const int beside : pivot->beside)
              subtract_product(n_points, factors, matrices + beside * n_points,
                               matrices + *changed++ * n_points);
          }
      }
  }
} // namespace leeward
