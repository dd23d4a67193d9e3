#include "algebra/nodal_lu.h"
#include "base/thresholds.h"
#include "limit/mass_restoration.h"
#include "limit/storages.h"

namespace leeward
{
  namespace
  {
    constexpr int most_rounds_of_competition = 50;
  } // namespace

  void
  Storages::show_competitors(const std::function<std::vector<double>(int)> &values,
                             const int                                      per_cell) const
  {
    for (Laws *own : laws)
      for (std::size_t i = 0; own != nullptr && i < own->competitors.size(); ++i)
        {
          const int           other = own->competitors[i];
          std::vector<double> shown = values(other);
          for (double &value : shown)
            value = bounds_of_u[other].lower >= 0 ? std::max(value, 0.) : value;
          own->show_competitor(i, std::move(shown), per_cell);
        }
  }

  std::vector<Range>
  Storages::bounds() const
  {
    std::vector<Range> all = bounds_of_u;
    for (std::size_t k = 0; k < all.size(); ++k)
      if (laws[k] != nullptr)
        all[k] = laws[k]->storage_range(all[k]);
    return all;
  }

  NodalValues
  Storages::of(NodalValues values) const
  {
    show_competitors([&](const int k) { return values[k]; }, mesh.element.n_nodes);
    for (std::size_t k = 0; k < values.size(); ++k)
      if (laws[k] != nullptr)
        values[k] = laws[k]->to_storage(std::move(values[k]));
    return values;
  }

  NodalValues
  Storages::values_from(const NodalValues &stored, const double time) const
  {
    NodalValues values = stored;
    for (std::size_t k = 0; k < values.size(); ++k)
      if (laws[k] != nullptr)
        {
          values[k] = laws[k]->from_storage(std::move(values[k]), bounds_of_u[k]);

          // Where the storage varies in space, the bounds may hold less than a node was given.
          if (laws[k]->varies() && laws[k]->competitors.empty())
            {
              const std::shared_ptr<const PoreSpace> pores = mesh.of_species(k).pores_at(time);
              restore_mass(mesh, *pores, total_mass(mesh, *pores, stored[k]), values[k],
                           bounds_of_u[k], laws[k]);
            }
        }
    solve_competition(stored, values);
    return values;
  }

  /// Newton's method at each node, in the storages that each species would have at fixed
  /// competitors.
  void
  Storages::solve_competition(const NodalValues &stored, NodalValues &values) const
  {
    std::vector<int> competing;
    std::vector<int> number(laws.size(), -1);
    for (std::size_t k = 0; k < laws.size(); ++k)
      if (laws[k] != nullptr && !laws[k]->competitors.empty())
        {
          number[k] = static_cast<int>(competing.size());
          competing.push_back(static_cast<int>(k));
        }
    if (competing.empty())
      return;
    std::vector<NodalLu::Entry> entries;
    for (const int k : competing)
      for (const int other : laws[k]->competitors)
        entries.push_back({number[k], number[number[other] < 0 ? k : other]});
    const NodalLu lu(static_cast<int>(competing.size()), entries);

    const int              n = mesh.element.n_nodes;
    std::vector<LawValues> now(competing.size() * n);
    std::vector<double>    changes(now.size());
    std::vector<double>    matrix;
    std::vector<bool>      is_solved(mesh.n_cells());
    for (int round = 0; round <= most_rounds_of_competition; ++round)
      {
        show_competitors([&](const int k) { return values[k]; }, n);
        if (round == most_rounds_of_competition ||
            std::find(is_solved.begin(), is_solved.end(), false) == is_solved.end())
          return;
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            if (is_solved[cell])
              continue;
            is_solved[cell] = true;
            matrix.assign(lu.pattern.size() * n, 0.);
            auto place = lu.places.begin();
            for (const int k : competing)
              {
                const double *u = &values[k][std::size_t(cell) * n];
                laws[k]->evaluate(u, n, &now[number[k] * n], {cell});
                for (std::size_t i = 0; i < laws[k]->competitors.size(); ++i, ++place)
                  if (number[laws[k]->competitors[i]] >= 0)
                    laws[k]->evaluate_competition(i, u, n, &matrix[*place * n], {cell});
                for (int node = 0, i = number[k] * n; node < n; ++node, ++i)
                  {
                    const double target = stored[k][std::size_t(cell) * n + node];
                    matrix[i]           = now[i].storage_slope;
                    changes[i]          = target - now[i].storage;
                    if (std::abs(changes[i]) >
                        threshold::rounded_solution *
                          std::max(std::abs(target), laws[k]->typical().storage))
                      is_solved[cell] = false;
                  }
              }
            if (is_solved[cell])
              continue;
            lu.factorize(matrix.data(), n);
            lu.solve(matrix.data(), n, [&](const int row) { return &changes[row * n]; });
            for (const int k : competing)
              for (int node = 0, i = number[k] * n; node < n; ++node, ++i)
                {
                  double    &u = values[k][std::size_t(cell) * n + node];
                  const bool is_empty =
                    bounds_of_u[k].lower == 0 &&
                    stored[k][std::size_t(cell) * n + node] <= laws[k]->at(0, {cell, node}).storage;
                  u =
                    is_empty ?
                      0 :
                      laws[k]->solve({1, 0, 0}, now[i].storage + now[i].storage_slope * changes[i],
                                     u, {bounds_of_u[k].lower, infinity}, 0, {cell, node});
                }
          }
      }
  }
} // namespace leeward
