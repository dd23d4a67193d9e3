#include "base/text.h"
#include "base/thresholds.h"
#include "run/network_solver.h"
#include "run/transport_rates.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// With the whole change of w, the errors of a fast exchange would not fall at all.
    constexpr double relaxation       = 0.8;
    constexpr int    secants_of_rates = 10;

    /// The species are solved to the tolerance, so they cannot agree more closely than these many
    /// tolerances. A rate of 1e6 per step leaves the second number as round-off.
    constexpr double tolerances_to_agree = 10;
    constexpr double closest_agreement   = 1e-10;

    /// The stiffness is at most this many times d. That holds u to v firmly enough, and a larger
    /// one would hide the rate sigma (v - u) in the round-off of u.
    constexpr double largest_stiffness = 1e6;

    /// The iteration has stalled if its residual has not halved in so many rounds. A stall ends it
    /// if the residual is below the next number.
    constexpr int    patient_rounds = 25;
    constexpr double useful_stall   = 1e-4;

    /// Reactants that use each other up at once leave a few nodes that settle very slowly. After so
    /// many rounds, a stall also ends the iteration if the mean residual of the nodes is small.
    constexpr int    rounds_for_all_nodes = 200;
    constexpr double useful_mean_stall    = 1e-3;
    constexpr int    most_network_rounds  = 1000;

    /// After so many rounds the rates show whether the species come from across thin cells. The
    /// iteration is tuned anew if that changes some d by more than the second number.
    constexpr int    rounds_before_tuning = 6;
    constexpr double worth_tuning         = 4;

    /// The least stiffness in steady mode, relative to the rate at which the flow crosses the
    /// domain.
    constexpr double steady_stiffness = 0.01;
  } // namespace

  NetworkSolver::NetworkSolver(const ProblemData     &problem,
                               const ReactionNetwork &network,
                               const Mesh            &mesh,
                               SpeciesFields         &fields)
    : network(network)
    , problem(problem)
    , mesh(mesh)
    , fields(fields)
    , per_time_node(mesh.nodes().size())
    , size(per_time_node * (problem.time_degree + 1))
    , kinetics(network)
    , parameters(kinetics.parameters.size())
  {
    members.reserve(network.species.size());
    for (const int k : network.species)
      {
        Member &member = members.emplace_back(Member{k});
        for (std::vector<double> *values :
             {&member.rates_d, &member.targets, &member.reacted, &member.stiffnesses,
              &member.sources, &member.transported})
          values->resize(size);
        const int count = problem.n_components();
        for (int time_node = 0; time_node <= problem.time_degree; ++time_node)
          {
            fields.views[Reactions::unknown_of_reaction(k, count)].fields[time_node] =
              member.stiffnesses.data() + time_node * per_time_node;
            fields.views[Reactions::unknown_of_source(k, count)].fields[time_node] =
              member.sources.data() + time_node * per_time_node;
          }
      }
    for (const Expression &parameter : kinetics.parameters)
      samplers.emplace_back(parameter, fields.nodes(mesh));
  }

  template <typename Work>
  void
  NetworkSolver::for_each_run(const Work &work)
  {
    Kinetics::Points points = {0, std::vector<const double *>(parameters.size()),
                               std::vector<double *>(members.size())};
    for (std::size_t first = 0; first < size; first += points.count)
      {
        points.count = static_cast<int>(std::min<std::size_t>(Kinetics::most_points, size - first));
        for (std::size_t i = 0; i < parameters.size(); ++i)
          points.parameters[i] = &parameters[i][first];
        for (std::size_t k = 0; k < members.size(); ++k)
          points.values[k] = &members[k].reacted[first];
        work(first, points);
      }
  }

  void
  NetworkSolver::start(const double dt)
  {
    mesh.communicator.together([&] {
      for (std::size_t i = 0; i < samplers.size(); ++i)
        if (parameters[i].empty() || kinetics.parameters[i].depends_on_time())
          {
            std::vector<double> all;
            for (const Instant &instant : fields.instants)
              for (const double value : samplers[i].finite_values(instant))
                all.push_back(value);
            parameters[i] = std::move(all);
          }
    });

    for (Member &member : members)
      {
        const std::optional<Laws> &laws = member.step->species.laws;
        member.storage                  = laws ? laws->typical().storage_slope : 1;
        const std::vector<double> old   = member.step->old.in_cell_order();
        for (std::size_t i = 0; i < size; ++i)
          member.targets[i] = member.reacted[i] = member.transported[i] = old[i % per_time_node];
        member.old_size = largest_magnitude(old.data(), old.size());
      }
    choose_rates_d(dt);
    update_scales();

    mesh.communicator.together([&] {
      for_each_run([&](std::size_t, const Kinetics::Points &points) {
        kinetics.evaluate(points);
        for (int k = 0; k < kinetics.n_species; ++k)
          for (int point = 0; point < points.count; ++point)
            if (!std::isfinite(kinetics.net_rate(k, point)))
              throw(std::isfinite(kinetics.source(k, point)) ? network.reactions :
                                                               network.sources)[k]
                .error("is not finite where " + problem.component_name(members[k].number) + " = " +
                       rounded(points.values[k][point]) +
                       ", at t = " + rounded(fields.instants[0].time));
      });
    });
  }

  /// The best d is the geometric mean of the slowest and the fastest rate of the transport.
  void
  NetworkSolver::choose_rates_d(const double dt)
  {
    std::vector<double> fastest(mesh.n_cells());
    slowest = 0;
    for (Member &member : members)
      {
        const Species &species = member.step->species;
        TransportRates own(species.carrier.flow, species.diffusion.get(),
                           species.laws ? species.laws->typical() : LawValues());
        member.thinness = std::move(own.thinness);
        std::transform(own.fastest.begin(), own.fastest.end(), fastest.begin(), fastest.begin(),
                       [](const double a, const double b) { return std::max(a, b); });
        slowest = std::max(slowest, own.slowest);
      }
    if (std::isfinite(dt))
      slowest = (problem.time_degree + 1) / dt;
    else
      {
        slowest         = slowest > 0 ? slowest : 1;
        least_stiffness = steady_stiffness * slowest;
      }

    // A species that stays in place has no faster rate, and the nodes then all but eliminate it.
    for (Member &member : members)
      {
        const bool stays =
          member.step->species.equation.is_immobile && !member.step->species.equation.diffuses();
        for (std::size_t i = 0; i < size; ++i)
          member.rates_d[i] =
            member.storage *
            std::sqrt(slowest *
                      (slowest + (stays ? 0 : fastest[i % per_time_node / mesh.element.n_nodes])));
      }
  }

  /// The transport brings what the reaction takes. A mean net rate far above the slowest rate thus
  /// shows that the solution varies across the thin cells, and that their fast rates count.
  bool
  NetworkSolver::tune_to_thin_cells()
  {
    std::vector<double> sums;
    double              thinnest = 1;
    for (const Member &member : members)
      {
        double &sum = sums.emplace_back();
        for (std::size_t i = 0; i < size; ++i)
          sum += std::abs(member.net_rate(i)) / (member.unit * member.storage);
        thinnest =
          std::max(thinnest, largest_magnitude(member.thinness.data(), member.thinness.size()));
      }
    mesh.communicator.reduce(sums, MPI_SUM);
    const double speedup = largest_magnitude(sums.data(), sums.size()) /
                           mesh.communicator.sum(static_cast<double>(size)) / slowest;
    if (!(std::min(speedup, mesh.communicator.max(thinnest)) > worth_tuning))
      return false;

    for (Member &member : members)
      for (std::size_t i = 0; i < size; ++i)
        {
          const double rate = member.net_rate(i);
          member.rates_d[i] *=
            std::min(speedup, member.thinness[i % per_time_node / mesh.element.n_nodes]);
          member.targets[i] = member.reacted[i] - rate / member.rates_d[i];
        }
    return true;
  }

  /// A species that is still 0 takes the size of the largest.
  void
  NetworkSolver::update_scales()
  {
    std::vector<double> scales;
    scales.reserve(members.size());
    for (const Member &member : members)
      scales.push_back(std::max({member.old_size, member.step->old.record.given_values.magnitude(),
                                 member.step->old.record.run_values.magnitude(),
                                 largest_magnitude(member.transported.data(), size)}));
    mesh.communicator.reduce(scales, MPI_MAX);
    const double largest = largest_magnitude(scales.data(), scales.size());
    for (int k = 0; k < kinetics.n_species; ++k)
      {
        members[k].unit =
          scales[k] > threshold::rounded_value * largest + threshold::vanishing_value ? scales[k] :
          largest > threshold::vanishing_value                                        ? largest :
                                                                                        1;
        kinetics.set_scale(k, members[k].unit, members[k].step->old.bounds().lower >= 0);
      }
  }

  bool
  NetworkSolver::react()
  {
    std::vector<const double *> rates_d(members.size());
    std::vector<const double *> targets(members.size());
    std::vector<double *>       stiffnesses(members.size());
    bool                        has_settled = true;
    for_each_run([&](const std::size_t first, const Kinetics::Points &points) {
      for (std::size_t k = 0; k < members.size(); ++k)
        {
          rates_d[k]     = &members[k].rates_d[first];
          targets[k]     = &members[k].targets[first];
          stiffnesses[k] = &members[k].stiffnesses[first];
        }
      has_settled = kinetics.settle(points, rates_d, targets, stiffnesses) && has_settled;
    });

    for (Member &member : members)
      for (std::size_t i = 0; i < size; ++i)
        {
          member.stiffnesses[i] =
            is_cautious ?
              member.rates_d[i] :
              std::max(std::min(member.stiffnesses[i], largest_stiffness * member.rates_d[i]),
                       least_stiffness);
          member.sources[i] = member.net_rate(i) + member.stiffnesses[i] * member.reacted[i];
        }
    return !mesh.communicator.any(!has_settled);
  }

  bool
  NetworkSolver::is_driven_past(const int k, const double bound, const double side)
  {
    std::vector<std::array<double, Kinetics::most_points>> values(members.size());
    bool                                                   is_driven = false;
    for_each_run([&](const std::size_t first, Kinetics::Points points) {
      if (is_driven)
        return;
      for (int other = 0; other < kinetics.n_species; ++other)
        {
          const Range allowed =
            other == k ? Range{bound, bound} : members[other].step->old.bounds();
          for (int point = 0; point < points.count; ++point)
            values[other][point] =
              std::min(std::max(points.values[other][point], allowed.lower), allowed.upper);
          points.values[other] = values[other].data();
        }
      kinetics.evaluate(points, false);
      for (int point = 0; point < points.count; ++point)
        is_driven = is_driven || side * kinetics.net_rate(k, point) >
                                   threshold::rounded_value *
                                     (std::abs(kinetics.source(k, point)) +
                                      members[k].rates_d[first + point] * members[k].unit);
    });
    return mesh.communicator.any(is_driven);
  }

  /// A bound gives way to the next of these that holds: 0, that of another species, or infinity.
  bool
  NetworkSolver::widen_bounds()
  {
    bool has_widened = false;
    for (int k = 0; k < kinetics.n_species; ++k)
      for (const auto &[end, side] : {std::pair(&Range::lower, -1.), std::pair(&Range::upper, 1.)})
        {
          SpeciesState &species = members[k].step->old;
          if (side < 0 ? species.equation->lower_bound : species.equation->upper_bound)
            continue;
          for (double bound = species.bounds().*end;
               std::isfinite(bound) && is_driven_past(k, bound, side);
               bound = species.bounds().*end)
            {
              double next = side * bound < 0 ? 0 : side * infinity;
              for (const Member &other : members)
                if (const double theirs = other.step->old.bounds().*end;
                    side * theirs > side * bound && side * theirs < side * next)
                  next = theirs;
              species.record.bound_history.data.include(species.record.bound_history.implied());
              species.record.bound_history.data.include(next);
              has_widened = true;
            }
        }
    return has_widened;
  }

  double
  NetworkSolver::transport()
  {
    for (Member &member : members)
      {
        member.step->solve();
        for (int time_node = 0; time_node <= problem.time_degree; ++time_node)
          member.step->copy_solution(time_node,
                                     member.transported.data() + time_node * per_time_node);
      }
    update_scales();

    double residual = 0;
    for (const Member &member : members)
      for (std::size_t i = 0; i < size; ++i)
        {
          const double difference = std::abs(member.change_of_target(i)) / member.unit;
          residual = std::max(residual, std::isnan(difference) ? infinity : difference);
        }
    return mesh.communicator.max(residual);
  }

  void
  NetworkSolver::solve(const std::vector<SpeciesStep *> &steps, const double dt)
  {
    for (std::size_t k = 0; k < members.size(); ++k)
      members[k].step = steps[k];
    start(dt);
    is_cautious = false;
    double aim  = closest_agreement;
    for (const Member &member : members)
      aim = std::max(aim, tolerances_to_agree *
                            problem.solver.for_equation(member.step->species.equation).tolerance);

    std::optional<Anderson> anderson;
    std::vector<double>     units;
    double                  residual = infinity;
    const int most_rounds = std::min(most_network_rounds, problem.solver.maximum_iterations);
    StopRule  rule(most_rounds, 0);
    bool      agree = false;
    for (int round = 0; !agree && round < most_rounds; ++round)
      {
        if (round == rounds_before_tuning && tune_to_thin_cells())
          {
            anderson.reset();
            rule.note_progress();
          }
        else if (round > 0)
          {
            if (!anderson)
              {
                anderson.emplace(mesh.communicator, secants_of_rates, false, 1);
                units.clear();
                for (const Member &member : members)
                  units.push_back(member.unit);
              }
            move_targets(*anderson, units);
          }

        bool has_settled = react();
        while (widen_bounds())
          {
            anderson.reset();
            update_scales();
            has_settled = react();
          }
        if (!are_rates_finite())
          break;
        residual = transport();
        const bool has_stalled =
          rule.after(round, residual, {0, 0, patient_rounds}) == StopRule::Outcome::stalled;
        agree = has_settled &&
                (residual <= aim ||
                 (has_stalled && (residual <= useful_stall ||
                                  (round > rounds_for_all_nodes && residual < 2 * rule.best &&
                                   mean_residual() <= useful_mean_stall))));
        if (!std::isfinite(residual))
          break;
        if (!agree && has_stalled && !std::exchange(is_cautious, true))
          {
            anderson.reset();
            rule.note_progress();
          }
      }

    SolveReport &report = steps[0]->statistics.solve;
    if (agree)
      {
        steps[0]->statistics.disagreement = residual > aim ? residual : 0;
        report.was_rescued =
          report.was_rescued || residual > std::max(aim, threshold::noticeable_disagreement);
        settle_accounts(std::max(2 * residual, useful_stall));
      }
    else
      {
        report.relative_residual = residual;
        report.failed(SolveFailure::reactions);
      }
  }

  double
  NetworkSolver::mean_residual() const
  {
    double sum = 0;
    for (const Member &member : members)
      for (std::size_t i = 0; i < size; ++i)
        sum += std::abs(member.change_of_target(i)) / member.unit;
    return mesh.communicator.sum(sum) /
           mesh.communicator.sum(static_cast<double>(members.size() * size));
  }

  bool
  NetworkSolver::are_rates_finite() const
  {
    return !mesh.communicator.any(
      std::any_of(members.begin(), members.end(), [](const Member &member) {
        return !std::isfinite(std::reduce(member.sources.begin(), member.sources.end()));
      }));
  }

  void
  NetworkSolver::move_targets(Anderson &anderson, const std::vector<double> &units)
  {
    std::vector<double> targets;
    std::vector<double> images;
    for (std::size_t k = 0; k < members.size(); ++k)
      for (std::size_t i = 0; i < size; ++i)
        {
          const Member &member = members[k];
          targets.push_back(member.targets[i] / units[k]);
          images.push_back((member.targets[i] + relaxation * member.change_of_target(i)) /
                           units[k]);
        }
    targets = anderson.next(std::move(targets), std::move(images));
    for (std::size_t k = 0; k < members.size(); ++k)
      for (std::size_t i = 0; i < size; ++i)
        members[k].targets[i] = targets[k * size + i] * units[k];
  }

  /// The rates R(v) of all species belong to the same values, so what one loses another gains. Each
  /// species is given exactly the mass that these rates leave it.
  void
  NetworkSolver::settle_accounts(const double slack)
  {
    const std::vector<double> &time_weights = members[0].step->species.carrier.time_rule.weights;
    const int                  n_nodes      = mesh.element.n_nodes;
    std::vector<long double>   gross(members.size());
    std::vector<long double>   net(members.size());
    for_each_run([&](const std::size_t first, const Kinetics::Points &points) {
      kinetics.evaluate(points);
      for (int k = 0; k < kinetics.n_species; ++k)
        for (int point = 0; point < points.count; ++point)
          {
            const std::size_t i     = first + point;
            const std::size_t place = i % per_time_node;
            const double      mass =
              time_weights[i / per_time_node] *
              members[k]
                .step->species.carrier.flow.pores(static_cast<int>(i / per_time_node))
                .mass(static_cast<int>(place / n_nodes), static_cast<int>(place % n_nodes));
            gross[k] += mass * kinetics.source(k, point);
            net[k] += mass * members[k].net_rate(i);
          }
    });

    for (std::size_t k = 0; k < members.size(); ++k)
      {
        MassRates &rates        = members[k].step->statistics.rates;
        const bool has_reaction = !network.reactions[k].is_zero();
        rates.source            = static_cast<double>(has_reaction ? gross[k] : net[k]);
        rates.reaction          = static_cast<double>(has_reaction ? gross[k] - net[k] : 0);
        members[k].step->correct_solution(slack * members[k].unit);
      }
  }
} // namespace leeward
