#include "base/thresholds.h"
#include "limit/keep_within.h"
#include "solve/network/network_limiter.h"

namespace leeward
{
  namespace
  {
    /// What one species takes back may put another beyond its bounds. After so many rounds of that,
    /// the step is too long.
    constexpr int most_limiting_rounds = 12;

    /// A term is weighty from this share of the largest. Taking it back may change another species
    /// by at most the second number times as much, each against its own size.
    constexpr double weighty_term     = 0.01;
    constexpr double most_side_effect = 1e3;

    /// Competitors open a local bound where they displace this share of the storage in a step.
    constexpr double noticeable_displacement = 1e-5;
  } // namespace

  NetworkLimiter::NetworkLimiter(std::deque<Member> &members,
                                 NetworkRates       &rates,
                                 SpeciesVectors     &values)
    : members(members)
    , rates(rates)
    , values(values)
    , system(*members[0].system)
    , rows(members.size())
    , columns(members.size())
    , weights(members.size(), {-1, std::vector<LawWeights>(system.unknowns_per_cell())})
  {
    for (int entry = 0; entry < static_cast<int>(rates.slopes.size()); ++entry)
      {
        rows[rates.kinetics.entries[entry].row].push_back(entry);
        columns[rates.kinetics.entries[entry].column].push_back(entry);
      }
  }

  bool
  NetworkLimiter::is_beyond(const int k, const Range &bounds) const
  {
    return system.mesh().communicator.any(any_outside(bounds, values[k].size(), values[k].data()));
  }

  const LawWeights &
  NetworkLimiter::weight_of(const int k, const int cell, const int unknown)
  {
    if (std::exchange(weights[k].first, cell) != cell)
      members[k].finisher->balance.weights_of(cell, weights[k].second.data());
    return weights[k].second[unknown];
  }

  double
  NetworkLimiter::sum_at(const int k, const int cell, const int unknown, const double u)
  {
    const Laws *laws = members[k].system->laws;
    return weight_of(k, cell, unknown)
      .sum(laws != nullptr ? laws->at(u, {cell, unknown}) : LawValues{u, u}, u);
  }

  void
  NetworkLimiter::give(const int k, const int cell, const int unknown, const double amount)
  {
    const LawWeights &weight = weight_of(k, cell, unknown);
    const Laws       *laws   = members[k].system->laws;
    const double      slope  = weight.slope(laws != nullptr ? laws->typical() : LawValues());
    if (amount == 0 || slope == 0)
      return;
    const std::size_t i = system.index(cell) + unknown;
    double           &u = values[k][i];
    u =
      laws == nullptr || weight.flux < 0 ?
        u + amount / slope :
        laws->solve(weight, sum_at(k, cell, unknown, u) + amount, u, unbounded, 0, {cell, unknown});
    rates.gains[k][i] += amount / system.time_rule.weights[unknown / system.mesh().element.n_nodes];
  }

  double
  NetworkLimiter::term_of(const int entry, const int cell, const int node) const
  {
    double sum = 0;
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      {
        const std::size_t i = system.index(cell, time_node, node);
        sum += system.time_rule.weights[time_node] * rates.slopes[entry][i] *
               std::abs(members[rates.kinetics.entries[entry].column].values()[i]);
      }
    return sum;
  }

  template <typename Term>
  int
  NetworkLimiter::leading_entry(const int k, const Term &term) const
  {
    double largest = 0;
    for (const int entry : rows[k])
      largest = std::max(largest, std::abs(term(entry)));

    int    best  = -1;
    double least = most_side_effect;
    for (const int entry : rows[k])
      if (const double own = std::abs(term(entry)); own > weighty_term * largest)
        {
          double side_effect = 0;
          for (const int other : columns[rates.kinetics.entries[entry].column])
            side_effect =
              std::max(side_effect, std::abs(term(other)) / own *
                                      (rates.kinetics.scale(k) /
                                       rates.kinetics.scale(rates.kinetics.entries[other].row)));
          if (side_effect < least)
            std::tie(best, least) = std::pair(entry, side_effect);
        }
    return best;
  }

  std::set<int>
  NetworkLimiter::take_back(const int k, const bool is_forced)
  {
    const Mesh  &mesh    = system.mesh();
    const int    n_nodes = mesh.element.n_nodes;
    const int    at_end  = system.unknowns_per_cell() - n_nodes;
    const Range &bounds  = members[k].data->bounds;

    // Where a node has no reaction, the reaction of the whole domain tells what the others gain.
    std::map<int, double> totals;
    if (is_forced)
      {
        for (const int own : rows[k])
          for (const int entry : columns[rates.kinetics.entries[own].column])
            for (int cell = 0; cell < mesh.n_cells(); ++cell)
              for (int node = 0; node < n_nodes; ++node)
                totals[entry] += term_of(entry, cell, node);
        for (const int own : rows[k])
          for (const int entry : columns[rates.kinetics.entries[own].column])
            totals[entry] = mesh.communicator.sum(totals[entry]);
      }

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const double *own = &values[k][system.index(cell)];
        if (!any_outside(bounds, system.unknowns_per_cell() - (is_forced ? 0 : at_end),
                         own + (is_forced ? 0 : at_end)))
          continue;
        for (int unknown = is_forced ? 0 : at_end; unknown < system.unknowns_per_cell(); ++unknown)
          {
            const double clipped = std::clamp(own[unknown], bounds.lower, bounds.upper);
            if (clipped == own[unknown])
              continue;
            const int    node = unknown % n_nodes;
            const double wanted =
              sum_at(k, cell, unknown, clipped) - sum_at(k, cell, unknown, own[unknown]);

            std::function<double(int)> term = [&](const int entry) {
              return term_of(entry, cell, node);
            };
            int leading = is_forced ? leading_entry(k, term) : term(k) < 0 ? k : -1;
            if (leading < 0 && is_forced)
              leading = leading_entry(
                k, term = [&](const int entry) { return totals.at(entry); });
            if (is_forced && std::abs(clipped - own[unknown]) <=
                               threshold::rounded_value * rates.kinetics.scale(k))
              values[k][system.index(cell) + unknown] = clipped;
            if (leading < 0 || clipped == own[unknown])
              continue;

            const std::vector<int> &column = columns[rates.kinetics.entries[leading].column];
            const double            factor = wanted / term(leading);
            double                  share  = is_forced ? 1 : std::min(1., 1 / std::abs(factor));
            for (const int entry : column)
              if (const int other = rates.kinetics.entries[entry].row; other != k && !is_forced)
                {
                  const double gain = factor * term(entry);
                  const double u    = values[other][system.index(cell) + at_end + node];
                  const double edge = gain > 0 ? members[other].data->bounds.upper :
                                                 members[other].data->bounds.lower;
                  if (gain != 0 && std::isfinite(edge))
                    share = std::clamp((sum_at(other, cell, at_end + node, edge) -
                                        sum_at(other, cell, at_end + node, u)) /
                                         gain,
                                       0., share);
                }
            if (!(share > 0))
              continue;

            give(k, cell, unknown, share * wanted);
            if (share == 1)
              values[k][system.index(cell) + unknown] = clipped;
            for (const int entry : column)
              if (const int other = rates.kinetics.entries[entry].row; other != k)
                give(other, cell, at_end + node, share * factor * term(entry));
          }
      }

    std::set<int> changed;
    for (const auto &total : totals)
      changed.insert(rates.kinetics.entries[total.first].row);
    return changed;
  }

  std::vector<double>
  NetworkLimiter::with_displacement(const int k) const
  {
    const Member &member = members[k];
    const Laws   *laws   = member.system->laws;
    if (laws == nullptr || laws->competitors.empty())
      return {};
    const std::vector<double> held =
      laws->to_storage(member.system->layout.to_cell_order(member.data->old));
    const std::size_t   n_nodes = system.mesh().element.n_nodes;
    std::vector<double> gains   = rates.gains[k];
    for (std::size_t i = 0; i < gains.size(); ++i)
      {
        const std::size_t node = i / system.unknowns_per_cell() * n_nodes + i % n_nodes;
        if (const double released = member.sums.old[node] - held[node];
            std::abs(released) > noticeable_displacement * laws->typical().storage)
          gains[i] += system.inverse_dt * member.masses[i] * released;
      }
    return gains;
  }

  bool
  NetworkLimiter::apply(const std::vector<Range> &given, std::vector<SolveReport> &reports)
  {
    const int n = static_cast<int>(members.size());
    for (int k = 0; k < n && system.n_time_nodes() > 1; ++k)
      take_back(k, false);

    // The species that stay come first, since they have the least room.
    std::set<std::pair<bool, int>> waiting;
    for (int k = 0; k < n; ++k)
      waiting.emplace(members[k].moves, k);
    std::vector<int> rounds(n);
    while (!waiting.empty())
      {
        const int k           = waiting.extract(waiting.begin()).value().second;
        StepData  data        = *members[k].data;
        data.has_local_bounds = data.has_local_bounds && !members[k].is_still() && rounds[k] == 0;
        const std::vector<double> released =
          data.has_local_bounds ? with_displacement(k) : std::vector<double>();
        data.gains        = (released.empty() ? rates.gains[k] : released).data();
        const Range means = members[k].finisher->apply_limiter(data, values[k]);
        if (rounds[k]++ == 0)
          reports[k].unlimited_means = means;
        if (!is_beyond(k, data.bounds))
          continue;
        if (rounds[k] <= most_limiting_rounds)
          for (const int other : take_back(k, true))
            if (other != k)
              waiting.emplace(members[other].moves, other);
      }

    for (int k = 0; k < n; ++k)
      {
        const Range &bounds = members[k].data->bounds;
        const double slack  = threshold::visible_excess * rates.kinetics.scale(k);
        if (is_beyond(k, {std::isfinite(given[k].lower) ? -infinity : bounds.lower - slack,
                          std::isfinite(given[k].upper) ? infinity : bounds.upper + slack}))
          return false;
      }
    return true;
  }
} // namespace leeward
