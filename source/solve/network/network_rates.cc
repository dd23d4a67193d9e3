#include "base/thresholds.h"
#include "solve/network/network_rates.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    constexpr int run = Kinetics::most_points;

    /// A gain and a loss that cancel leave this share of themselves.
    constexpr double rounded_rates = 8 * threshold::epsilon;

    /// A tangent serves if it misses by less than this share of the change, or the second share of
    /// the species' size.
    constexpr double good_tangent    = 0.05;
    constexpr double negligible_miss = 1e-13;

    constexpr int most_nodal_steps = 30;

    /// Relative to a species' size. The transport can hold an unstable reaction in a steady state,
    /// so smaller changes must not limit the step.
    constexpr double unsettled_change = 1e-4;

    /// Growth is held back from this share of the time rate on, so that a value rises about five
    /// times in a Newton step.
    constexpr double outrunning_growth = 0.5;
    constexpr double held_growth       = 1.25;

    /// Enough to find the ramp of a switch at 1e-20 of a species' size.
    constexpr int most_bisections = 100;
  } // namespace

  /// Solves F(v) = R(v) - T - d (v - u) = 0 at a run of points, from the u that the kinetics have.
  /// A step that carries F past zero is bisected, which lands on the ramp of a switch.
  class NetworkRates::NodalNewton
  {
  public:
    NodalNewton(NetworkRates         &rates,
                const Point          *points,
                const int             count,
                const SpeciesVectors &changes,
                const bool            is_cautious)
      : rates(rates)
      , kinetics(rates.kinetics)
      , points(points)
      , count(count)
      , size(std::size_t(kinetics.n_species) * count)
      , starts(size)
      , resistances(size)
      , moves(size)
      , residuals(size)
    {
      kinetics.evaluate(count);
      for_each_value([&](const int k, const int point, const std::size_t i) {
        starts[i]                = kinetics.value(k)[point];
        moves[i]                 = std::abs(changes[k][points[point].index]);
        const Member     &member = rates.members[k];
        const std::size_t index  = points[point].index;
        resistances[i] = is_cautious ? member.largest_diagonal(index) / member.masses[index] :
                                       member.slowest_rate();
      });
      resist_growth();
    }

    /// Adds the squares of how far the values have moved, and still would.
    void
    solve(std::vector<double> &squares)
    {
      for (int step = 0; step < most_nodal_steps && n_open > 0; ++step)
        {
          search_along(newton_step());
          resist_growth();
        }
      // A value that leaves a ramp may go anywhere, and one without a root has no place to go.
      bool is_cut = false;
      for_each_value([&](const int k, const int point, const std::size_t i) {
        double      &value     = kinetics.value(k)[point];
        const double stiffness = std::max(-kinetics.slope(k)[point], 0.);
        const double reach     = moves[i] + std::max(kinetics.scale(k), std::abs(starts[i]));
        squares[k] +=
          std::pow(is_open[point] ? reach :
                                    std::min((std::abs(value - starts[i]) + miss(k, point, i)) *
                                               (resistances[i] + stiffness) /
                                               (rates.members[k].slowest_rate() + stiffness),
                                             reach),
                   2);
        const double kept =
          is_open[point] ? starts[i] : std::clamp(value, starts[i] - reach, starts[i] + reach);
        is_cut = std::exchange(value, kept) != kept || is_cut;
      });
      if (is_cut)
        kinetics.evaluate(count);
    }

  private:
    template <typename Work>
    void
    for_each_value(const Work &work) const
    {
      for (int k = 0, i = 0; k < kinetics.n_species; ++k)
        for (int point = 0; point < count; ++point, ++i)
          work(k, point, i);
    }

    double
    miss(const int k, const int point, const std::size_t i) const
    {
      return std::max(std::abs(residuals[i]) - rates.errors[k * run + point], 0.) / resistances[i];
    }

    void
    find_residuals()
    {
      rates.find_round_off(count);
      is_open.fill(false);
      for_each_value([&](const int k, const int point, const std::size_t i) {
        const double moved = kinetics.value(k)[point] - starts[i];
        residuals[i] = kinetics.rate(k)[point] - points[point].tangents[k] - resistances[i] * moved;
        if (!std::isfinite(residuals[i]) ||
            miss(k, point, i) > good_tangent * std::max(moves[i], std::abs(moved)) +
                                  negligible_miss * kinetics.scale(k))
          is_open[point] = true;
      });
      n_open = static_cast<int>(std::count(is_open.begin(), is_open.end(), true));
    }

    /// Growth that outruns d would give the equation a second root.
    void
    resist_growth()
    {
      for_each_value([&](const int k, const int point, const std::size_t i) {
        if (kinetics.slope(k)[point] > resistances[i] / 2)
          resistances[i] = 4 * kinetics.slope(k)[point];
      });
      find_residuals();
    }

    std::vector<double>
    newton_step() const
    {
      const NodalLu      &lu = rates.lu;
      std::vector<double> matrices(lu.pattern.size() * count);
      std::copy(resistances.begin(), resistances.end(), matrices.begin());
      for (std::size_t entry = 0; entry < kinetics.entries.size(); ++entry)
        for (int point = 0; point < count; ++point)
          matrices[lu.places[entry] * count + point] -= kinetics.slope(entry)[point];

      lu.factorize(matrices.data(), count);
      std::vector<double> step = residuals;
      lu.solve(matrices.data(), count, [&](const int k) { return &step[k * count]; });
      return step;
    }

    /// The product of the residuals with the first ones, in the units of each species.
    std::array<double, run>
    projections_on(const std::vector<double> &first) const
    {
      std::array<double, run> sums = {};
      for_each_value([&](const int k, const int point, const std::size_t i) {
        const double unit = 1 / (resistances[i] * kinetics.scale(k));
        sums[point] += (unit * residuals[i]) * (unit * first[i]);
      });
      return sums;
    }

    void
    search_along(const std::vector<double> &step)
    {
      const std::vector<double>     first = residuals;
      const std::array<double, run> whole = projections_on(first);
      std::vector<double>           from(size);
      for_each_value([&](const int k, const int point, const std::size_t i) {
        from[i] = kinetics.value(k)[point];
      });

      std::array<bool, run>  searches = is_open;
      std::array<Range, run> brackets;
      brackets.fill({0, 1});
      for (int trial = 0;
           trial < most_bisections && std::count(searches.begin(), searches.end(), true) > 0;
           ++trial)
        {
          const auto share = [&](const int point) {
            return trial == 0 ? 1 : (brackets[point].lower + brackets[point].upper) / 2;
          };
          for_each_value([&](const int k, const int point, const std::size_t i) {
            if (searches[point])
              kinetics.value(k)[point] = from[i] + share(point) * step[i];
          });
          kinetics.evaluate(count);
          find_residuals();
          const std::array<double, run> left = projections_on(first);
          for (int point = 0; point < count; ++point)
            {
              const bool is_short = left[point] > whole[point] / 2;
              if (!is_open[point] ||
                  (left[point] >= -whole[point] / 2 && (trial == 0 || !is_short)))
                searches[point] = false;
              (is_short ? brackets[point].lower : brackets[point].upper) = share(point);
            }
        }
    }

    NetworkRates     &rates;
    Kinetics         &kinetics;
    const Point      *points;
    const int         count;
    const std::size_t size;

    /// By species and point: u, d, the size of the change that has led to u, and F.
    std::vector<double> starts;
    std::vector<double> resistances;
    std::vector<double> moves;
    std::vector<double> residuals;

    std::array<bool, run> is_open;
    int                   n_open = 0;
  };

  NetworkRates::NetworkRates(const ReactionNetwork &network,
                             std::deque<Member>    &members,
                             const PointSet        &nodes)
    : kinetics(network)
    , parameters(kinetics.parameters.size())
    , gains(kinetics.n_species)
    , slopes(kinetics.entries.size())
    , members(members)
    , lu(kinetics.n_species, kinetics.entries)
    , errors(kinetics.n_species * run)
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

  void
  NetworkRates::find_round_off(const int count)
  {
    for (int k = 0; k < kinetics.n_species; ++k)
      for (int point = 0; point < count; ++point)
        errors[k * run + point] = rounded_rates * std::abs(kinetics.rate(k)[point]);
    for (std::size_t entry = 0; entry < slopes.size(); ++entry)
      {
        double *__restrict own = &errors[kinetics.entries[entry].row * run];
        const double *values   = kinetics.value(kinetics.entries[entry].column);
        for (int point = 0; point < count; ++point)
          own[point] += rounded_rates * std::abs(kinetics.slope(entry)[point] * values[point]);
      }
  }

  void
  NetworkRates::find_runaways()
  {
    frozen_slopes.clear();
    evaluate();
    std::vector<double> marks(members.size());
    for (std::size_t k = 0; k < members.size(); ++k)
      marks[k] = std::any_of(slopes[k].begin(), slopes[k].end(),
                             [](const double slope) { return slope > 0; }) ?
                   1 :
                   0;

    // A steady undershoot would run a reaction backwards for ever, into a species that cannot
    // leave.
    for (std::size_t entry = members.size();
         entry < slopes.size() && members[0].system->inverse_dt == 0; ++entry)
      if (const auto [row, column] = kinetics.entries[entry]; members[row].is_still())
        for (std::size_t i = 0; i < slopes[entry].size(); ++i)
          if (members[column].values()[i] < -threshold::rounded_value * kinetics.scale(column) &&
              slopes[entry][i] != 0 && slopes[row][i] >= 0)
            marks[column] = 1;

    members[0].system->mesh().communicator.reduce(marks, MPI_MAX);
    bool has_new = false;
    for (std::size_t k = 0; k < members.size(); ++k)
      if (marks[k] > 0 && !kinetics.is_clipped[k])
        has_new = kinetics.is_clipped[k] = true;
    if (has_new)
      evaluate();
  }

  bool
  NetworkRates::hold_back_growth(const SpeciesVectors &residuals)
  {
    bool outruns = false;
    for (std::size_t k = 0; k < members.size() && !are_linear(); ++k)
      {
        const double               time_rate  = members[k].time_rate();
        const std::vector<double> &capacities = members[k].capacities();
        for (std::size_t i = 0; i < residuals[k].size(); ++i)
          if (double &slope = slopes[k][i];
              slope > outrunning_growth * time_rate * capacities[i] && residuals[k][i] > 0)
            {
              const double held =
                std::min(slope, held_growth * residuals[k][i] / std::abs(members[k].values()[i]));
              slope -= held;
              outruns = outruns || (kinetics.is_clipped[k] && held > time_rate * capacities[i]);
            }
      }
    return outruns;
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
    std::vector<double> misses(errors.size());
    std::vector<Point>  points;
    for_each_run(size, [&](const std::size_t first, const int count) {
      const auto index_of = [first](const int point) { return first + point; };
      load(count, index_of);
      kinetics.evaluate(count);
      find_round_off(count);

      // The tangent has the round-off of its own terms too.
      for (std::size_t entry = 0; entry < slopes.size(); ++entry)
        {
          const auto [row, column] = kinetics.entries[entry];
          for (int point = 0; point < count; ++point)
            errors[row * run + point] += rounded_rates * std::abs(kinetics.slope(entry)[point] *
                                                                  changes[column][first + point]);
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
            std::vector<double> &tangents = points.emplace_back(Point{first + point, {}}).tangents;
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
      NodalNewton(*this, &points[first], count, changes, is_cautious).solve(found.squares);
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

  /// A real eigenvalue beyond the rate leaves a pivot that is not positive.
  void
  NetworkRates::find_instabilities(const double share, std::vector<std::size_t> &unknowns) const
  {
    std::vector<double> matrices;
    for_each_run(members[0].masses.size(), [&](const std::size_t first, const int count) {
      matrices.assign(lu.pattern.size() * count, 0.);
      for (std::size_t entry = 0; entry < slopes.size(); ++entry)
        {
          const auto [row, column] = kinetics.entries[entry];
          const double rate        = row == column ? share * members[row].time_rate() : 0;
          // A species that is absent stays so, however well it would grow.
          for (std::size_t i = first; i < first + count; ++i)
            matrices[lu.places[entry] * count + i - first] =
              rate * members[row].capacities()[i] -
              (members[column].values()[i] != 0 ? slopes[entry][i] : 0);
        }
      lu.factorize(matrices.data(), count);
      for (std::size_t pivot = 0; pivot < members.size() * count; ++pivot)
        if (matrices[pivot] < 0)
          unknowns.push_back(first + pivot % count);
    });
  }

  bool
  NetworkRates::has_moved_at(const std::vector<std::size_t> &unknowns) const
  {
    const double least_change =
      std::all_of(members.begin(), members.end(), std::mem_fn(&Member::is_still)) ?
        threshold::rounded_value :
        unsettled_change;
    bool has_moved = false;
    for (int k = 0; k < kinetics.n_species; ++k)
      for (const std::size_t i : unknowns)
        has_moved = has_moved || std::abs(members[k].values()[i] - members[k].anchor[i]) >
                                   least_change * kinetics.scale(k);
    return members[0].system->mesh().communicator.any(has_moved);
  }
} // namespace leeward
