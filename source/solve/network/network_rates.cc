#include "base/thresholds.h"
#include "solve/network/network_rates.h"
#include "solve/network/nodal_newton.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    constexpr int run = Kinetics::most_points;

  } // namespace

  NetworkRates::NetworkRates(const ReactionNetwork &network,
                             std::deque<Member>    &members,
                             const PointSet        &nodes)
    : kinetics(network)
    , lu(kinetics.n_species, kinetics.entries)
    , parameters(kinetics.parameters.size())
    , gains(kinetics.n_species)
    , slopes(kinetics.entries.size())
    , members(members)

  {
    for (const Expression &parameter : kinetics.parameters)
      samplers.emplace_back(parameter, nodes);
  }

  void
  NetworkRates::sample_parameters(const std::vector<Instant> &instants)
  {
    const StepSystem &system  = *members[0].system;
    const int         n_nodes = system.mesh().element.n_nodes;
    for (std::size_t i = 0; i < samplers.size(); ++i)
      if (parameters[i].empty() || kinetics.parameters[i].depends_on_time())
        {
          std::vector<double> all(system.n_unknowns());
          for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
            {
              const std::vector<double> values = samplers[i].finite_values(instants[time_node]);
              for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
                std::copy_n(&values[std::size_t(cell) * n_nodes], n_nodes,
                            &all[system.index(cell, time_node)]);
            }
          parameters[i] = std::move(all);
        }
  }

  template <typename IndexOf>
  void
  NetworkRates::load(const int count, const IndexOf &index_of)
  {
    const auto copy = [&](const double *from, double *__restrict to) {
      for (int point = 0; point < count; ++point)
        to[point] = from[index_of(point)];
    };
    for (int k = 0; k < kinetics.n_species; ++k)
      copy(members[k].values().data(), kinetics.value(k));
    for (std::size_t i = 0; i < parameters.size(); ++i)
      copy(parameters[i].data(), kinetics.parameter(i));
    kinetics.refill_slopes.resize(frozen_slopes.size() * run);
    for (std::size_t entry = 0; entry < frozen_slopes.size(); ++entry)
      copy(frozen_slopes[entry].data(), &kinetics.refill_slopes[entry * run]);
  }

  template <typename IndexOf>
  void
  NetworkRates::store(const int count, const IndexOf &index_of)
  {
    const auto weigh = [&](const double *from, const double *masses, double *__restrict to) {
      for (int point = 0; point < count; ++point)
        to[index_of(point)] = masses[index_of(point)] * from[point];
    };
    for (int k = 0; k < kinetics.n_species; ++k)
      weigh(kinetics.rate(k), members[k].masses.data(), gains[k].data());
    for (std::size_t entry = 0; entry < slopes.size(); ++entry)
      weigh(kinetics.slope(entry), members[kinetics.entries[entry].row].masses.data(),
            slopes[entry].data());
  }

  void
  NetworkRates::evaluate()
  {
    const std::size_t size = members[0].masses.size();
    for (SpeciesVectors *vectors : {&gains, &slopes})
      for (std::vector<double> &vector : *vectors)
        vector.resize(size);
    stiffness = 0;
    for_each_run(size, [&](const std::size_t first, const int count) {
      const auto index_of = [first](const int point) { return first + point; };
      load(count, index_of);
      kinetics.evaluate(count);
      store(count, index_of);
      for (int k = 0; k < kinetics.n_species; ++k)
        stiffness = std::max(stiffness, largest_magnitude(kinetics.slope(k), count) /
                                          members[k].slowest_rate());
    });
  }

  void
  NetworkRates::extrapolate(const SpeciesVectors &changes)
  {
    for (std::size_t entry = 0; entry < slopes.size(); ++entry)
      {
        const auto [row, column] = kinetics.entries[entry];
        for (std::size_t i = 0; i < gains[row].size(); ++i)
          gains[row][i] += slopes[entry][i] * changes[column][i];
      }
  }

  double
  NetworkRates::residual_along(const SpeciesVectors &changes,
                               const SpeciesVectors &residuals,
                               const double          share)
  {
    const StepSystem &system  = *members[0].system;
    const int         n_nodes = system.mesh().element.n_nodes;
    double            sum     = 0;
    for_each_run(system.n_unknowns(), [&](const std::size_t first, const int count) {
      load(count, [first](const int point) { return first + point; });
      for (int k = 0; k < kinetics.n_species; ++k)
        for (int point = 0; point < count; ++point)
          kinetics.value(k)[point] += share * changes[k][first + point];
      kinetics.evaluate(count);

      std::array<double, run> terms = {};
      for (std::size_t entry = 0; entry < slopes.size(); ++entry)
        if (const auto [k, column] = kinetics.entries[entry]; kinetics.acts_on_itself[k])
          for (std::size_t i = first; i < first + count; ++i)
            terms[i - first] +=
              changes[k][i] / std::pow(kinetics.scale(k), 2) *
              ((k == column ? (1 - share) * residuals[k][i] +
                                members[k].masses[i] * kinetics.rate(k)[i - first] - gains[k][i] :
                              0) -
               share * slopes[entry][i] * changes[column][i]);
      for (std::size_t i = first; i < first + count; ++i)
        sum += system.time_rule.weights[i / n_nodes % system.n_time_nodes()] * terms[i - first];
    });
    return system.mesh().communicator.sum(sum);
  }

  NetworkRates::Misses
  NetworkRates::follow(const SpeciesVectors &changes,
                       const bool            is_cautious,
                       const bool            needs_round_off)
  {
    const int         n_species = kinetics.n_species;
    const std::size_t size      = members[0].masses.size();
    extrapolate(changes);

    Misses found = {std::vector<double>(n_species), std::vector<double>(n_species)};
    if (are_linear() && !needs_round_off)
      return found;
    std::vector<double>     errors(n_species * run);
    std::vector<double>     misses(errors.size());
    std::vector<NodalPoint> points;
    for_each_run(size, [&](const std::size_t first, const int count) {
      const auto index_of = [first](const int point) { return first + point; };
      load(count, index_of);
      kinetics.evaluate(count);
      kinetics.find_round_off(count, errors);

      // The tangent has the round-off of its own terms too.
      for (std::size_t entry = 0; entry < slopes.size(); ++entry)
        {
          const auto [row, column] = kinetics.entries[entry];
          for (int point = 0; point < count; ++point)
            errors[row * run + point] +=
              Kinetics::rounded_rates *
              std::abs(kinetics.slope(entry)[point] * changes[column][first + point]);
        }

      std::array<double, run> excesses = {};
      for (int k = 0; k < n_species; ++k)
        {
          const double slowest    = members[k].slowest_rate();
          const double negligible = negligible_miss * kinetics.scale(k);
          double       round_off  = 0;
          for (int point = 0, i = k * run; point < count; ++point, ++i)
            {
              const double miss = kinetics.rate(k)[point] -
                                  gains[k][first + point] / members[k].masses[first + point];
              misses[i] = std::max(std::abs(miss) - errors[i], 0.) * (1 / slowest);
              excesses[point] += std::max(
                misses[i] - good_tangent * std::abs(changes[k][first + point]) - negligible, 0.);
              round_off += std::pow(errors[i] / (slowest + std::abs(kinetics.slope(k)[point])), 2);
            }
          found.round_off[k] += round_off;
        }
      for (int point = 0; point < count; ++point)
        if (excesses[point] > 0)
          {
            std::vector<double> &tangents =
              points.emplace_back(NodalPoint{first + point, {}}).tangents;
            for (int k = 0; k < n_species; ++k)
              {
                tangents.push_back(gains[k][first + point] / members[k].masses[first + point]);
                misses[k * run + point] = 0;
              }
          }
      for (int k = 0; k < n_species; ++k)
        found.squares[k] +=
          std::transform_reduce(&misses[k * run], &misses[k * run] + count, &misses[k * run], 0.);
      store(count, index_of);
    });

    for_each_run(points.size(), [&](const std::size_t first, const int count) {
      const auto index_of = [&](const int point) { return points[first + point].index; };
      load(count, index_of);
      solve_at_nodes(members, kinetics, lu, &points[first], count, changes, is_cautious,
                     found.squares);
      store(count, index_of);
      for (int k = 0; k < n_species; ++k)
        for (int point = 0; point < count; ++point)
          members[k].values()[index_of(point)] = kinetics.value(k)[point];
    });
    return found;
  }

  void
  NetworkRates::freeze_refills()
  {
    if (!frozen_slopes.empty())
      return;
    frozen_slopes = slopes;
    for (std::size_t entry = 0; entry < slopes.size(); ++entry)
      std::transform(slopes[entry].begin(), slopes[entry].end(),
                     members[kinetics.entries[entry].row].masses.begin(),
                     frozen_slopes[entry].begin(), std::divides<>());
  }

} // namespace leeward
