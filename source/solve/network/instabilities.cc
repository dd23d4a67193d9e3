#include "base/thresholds.h"
#include "solve/network/instabilities.h"

namespace leeward
{
  namespace
  {
    /// Relative to a species' size. The transport can hold an unstable reaction in a steady state,
    /// so smaller changes must not limit the step.
    constexpr double unsettled_change = 1e-4;

    /// Growth is held back from this share of the time rate on, so that a value rises about five
    /// times in a Newton step.
    constexpr double outrunning_growth = 0.5;
    constexpr double held_growth       = 1.25;

  } // namespace

  void
  find_runaways(const std::deque<Member> &members, NetworkRates &rates)
  {
    rates.frozen_slopes.clear();
    rates.evaluate();
    std::vector<double> marks(members.size());
    for (std::size_t k = 0; k < members.size(); ++k)
      marks[k] = std::any_of(rates.slopes[k].begin(), rates.slopes[k].end(),
                             [](const double slope) { return slope > 0; }) ?
                   1 :
                   0;

    // A steady undershoot would run a reaction backwards for ever, into a species that cannot
    // leave.
    for (std::size_t entry = members.size();
         entry < rates.slopes.size() && members[0].system->inverse_dt == 0; ++entry)
      if (const auto [row, column] = rates.kinetics.entries[entry]; members[row].is_still())
        for (std::size_t i = 0; i < rates.slopes[entry].size(); ++i)
          if (members[column].values()[i] <
                -threshold::rounded_value * rates.kinetics.scale(column) &&
              rates.slopes[entry][i] != 0 && rates.slopes[row][i] >= 0)
            marks[column] = 1;

    members[0].system->mesh().communicator.reduce(marks, MPI_MAX);
    bool has_new = false;
    for (std::size_t k = 0; k < members.size(); ++k)
      if (marks[k] > 0 && !rates.kinetics.is_clipped[k])
        has_new = rates.kinetics.is_clipped[k] = true;
    if (has_new)
      rates.evaluate();
  }

  bool
  hold_back_growth(const std::deque<Member> &members,
                   NetworkRates             &rates,
                   const SpeciesVectors     &residuals)
  {
    bool outruns = false;
    for (std::size_t k = 0; k < members.size() && !rates.are_linear(); ++k)
      {
        const double               time_rate  = members[k].time_rate();
        const std::vector<double> &capacities = members[k].capacities();
        for (std::size_t i = 0; i < residuals[k].size(); ++i)
          if (double &slope = rates.slopes[k][i];
              slope > outrunning_growth * time_rate * capacities[i] && residuals[k][i] > 0)
            {
              const double held =
                std::min(slope, held_growth * residuals[k][i] / std::abs(members[k].values()[i]));
              slope -= held;
              outruns =
                outruns || (rates.kinetics.is_clipped[k] && held > time_rate * capacities[i]);
            }
      }
    return outruns;
  }

  /// A real eigenvalue beyond the rate leaves a pivot that is not positive.
  void
  find_instabilities(const std::deque<Member> &members,
                     const NetworkRates       &rates,
                     const double              share,
                     std::vector<std::size_t> &unknowns)
  {
    std::vector<double> matrices;
    for_each_run(members[0].masses.size(), [&](const std::size_t first, const int count) {
      matrices.assign(rates.lu.pattern.size() * count, 0.);
      for (std::size_t entry = 0; entry < rates.slopes.size(); ++entry)
        {
          const auto [row, column] = rates.kinetics.entries[entry];
          const double rate        = row == column ? share * members[row].time_rate() : 0;
          // A species that is absent stays so, however well it would grow.
          for (std::size_t i = first; i < first + count; ++i)
            matrices[rates.lu.places[entry] * count + i - first] =
              rate * members[row].capacities()[i] -
              (members[column].values()[i] != 0 ? rates.slopes[entry][i] : 0);
        }
      rates.lu.factorize(matrices.data(), count);
      for (std::size_t pivot = 0; pivot < members.size() * count; ++pivot)
        if (matrices[pivot] < 0)
          unknowns.push_back(first + pivot % count);
    });
  }

  bool
  has_moved_at(const std::deque<Member>       &members,
               const NetworkRates             &rates,
               const std::vector<std::size_t> &unknowns)
  {
    const double least_change =
      std::all_of(members.begin(), members.end(), std::mem_fn(&Member::is_still)) ?
        threshold::rounded_value :
        unsettled_change;
    bool has_moved = false;
    for (int k = 0; k < rates.kinetics.n_species; ++k)
      for (const std::size_t i : unknowns)
        has_moved = has_moved || std::abs(members[k].values()[i] - members[k].anchor[i]) >
                                   least_change * rates.kinetics.scale(k);
    return members[0].system->mesh().communicator.any(has_moved);
  }
} // namespace leeward
