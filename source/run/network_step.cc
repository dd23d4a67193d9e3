#include "base/text.h"
#include "base/thresholds.h"
#include "limit/scaling.h"
#include "run/network_bounds.h"
#include "run/network_step.h"
#include "scheme/fixed_values.h"
#include "solve/kernel_choice.h"
#include "solve/network/instabilities.h"
#include "solve/network/network_budget.h"
#include "solve/network/network_limiter.h"
#include "solve/network/relaxation.h"

namespace leeward
{
  namespace
  {
    constexpr int most_newton_steps_in_a_step = 50;

    /// Relative to the largest species: one that has been no larger could outgrow the range of its
    /// squares.
    constexpr double faintest_species = 1e-100;

    SolverSetup
    setup_of(const ProblemData &problem, Species &species)
    {
      const Mesh    &mesh    = species.carrier.flow.mesh;
      const Kernels &kernels = species.carrier.kernels;
      return {mesh,
              problem.solver.for_equation(species.equation),
              kernels,
              cell_kernels_for(problem.solver.instruction_set, kernels.lanes, mesh.element.dim,
                               mesh.element.degree),
              problem.limiter == LimiterType::sweep,
              species.counters};
    }

    std::deque<Member>
    members_of(const ProblemData &problem, const ReactionNetwork &network, std::deque<Species> &all)
    {
      std::deque<Member> members;
      for (const int k : network.species)
        members.emplace_back(setup_of(problem, all[k]), all[k].equation.moves());
      return members;
    }

    std::vector<const Laws *>
    laws_of(const ReactionNetwork &network, const std::deque<Species> &all)
    {
      std::vector<const Laws *> laws;
      for (const int k : network.species)
        laws.push_back(all[k].laws ? &*all[k].laws : nullptr);
      return laws;
    }

    std::vector<double>
    end_of(const Member &member, const std::vector<double> &values)
    {
      const StepSystem   &system = *member.system;
      std::vector<double> at_end;
      for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
        {
          const double *own = &values[system.index(cell, system.n_time_nodes() - 1)];
          at_end.insert(at_end.end(), own, own + system.mesh().element.n_nodes);
        }
      return at_end;
    }
  } // namespace

  NetworkStep::NetworkStep(const ProblemData     &problem,
                           const ReactionNetwork &network,
                           const Mesh            &mesh,
                           std::deque<Species>   &all,
                           const SpeciesFields   &fields)
    : network(network)
    , problem(problem)
    , mesh(mesh)
    , fields(fields)
    , storages{mesh, {}, {}}
    , members(members_of(problem, network, all))
    , rates(network, members, fields.nodes(mesh))
    , matrix(network, laws_of(network, all), members, rates)
    , newton(matrix,
             members,
             rates,
             setup_of(problem, all[network.species[0]]),
             [this] {
               show_competitors([this](const int k) { return members[k].values(); },
                                members[0].system->unknowns_per_cell());
             })
    , known_bounds(members.size())
  {
    ReactionNetwork gross     = network;
    bool            has_gross = false;
    for (std::size_t k = 0; k < members.size(); ++k)
      {
        member_of[network.species[k]] = static_cast<int>(k);
        if (network.reactions[k].is_zero())
          gross.sources[k].formula = Formula::constant(0);
        gross.reactions[k].formula = Formula::constant(0);
        has_gross                  = has_gross || !gross.sources[k].is_zero();
      }
    if (has_gross)
      sources.emplace(gross, members, fields.nodes(mesh));
    if (matrix.competitions.empty())
      return;
    storages.laws.resize(all.size());
    storages.bounds_of_u.resize(all.size());
    for (const int k : network.species)
      storages.laws[k] = all[k].laws ? &*all[k].laws : nullptr;
  }

  void
  NetworkStep::show_competitors(const std::function<std::vector<double>(int)> &values,
                                const int                                      per_cell)
  {
    if (matrix.competitions.empty())
      return;
    for (const auto &[species, k] : member_of)
      storages.bounds_of_u[species] = steps[k]->old.bounds();
    storages.show_competitors([&](const int species) { return values(member_of.at(species)); },
                              per_cell);
  }

  /// A species that is still 0 takes the size of the largest.
  bool
  NetworkStep::set_scales()
  {
    std::vector<double> scales;
    scales.reserve(steps.size());
    for (const SpeciesStep *step : steps)
      scales.push_back(std::max({range_of_batches(step->old.nodes->summaries).magnitude(),
                                 step->old.record.given_values.magnitude(),
                                 step->old.record.run_values.magnitude()}));
    mesh.communicator.reduce(scales, MPI_MAX);
    const double largest = largest_magnitude(scales.data(), scales.size());

    bool changes_rates = false;
    for (int k = 0; k < rates.kinetics.n_species; ++k)
      {
        const double scale =
          scales[k] > std::max(threshold::vanishing_value, faintest_species * largest) ? scales[k] :
          largest > threshold::vanishing_value                                         ? largest :
                                                                                         1;
        const Range bounds = steps[k]->old.bounds();
        const Range before = std::exchange(known_bounds[k], bounds);
        changes_rates      = changes_rates || (before.lower >= 0 && bounds.lower < 0) ||
                        (rates.kinetics.is_clipped[k] && !before.holds(bounds, 0));
        rates.kinetics.set_scale(k, scale, bounds);
        if (sources)
          sources->kinetics.set_scale(k, scale, bounds);
      }
    return changes_rates;
  }

  void
  NetworkStep::refuse_rates_without_value() const
  {
    for (std::size_t k = 0; k < members.size(); ++k)
      for (std::size_t i = 0; i < rates.gains[k].size(); ++i)
        if (!std::isfinite(rates.gains[k][i]))
          {
            const std::string beside =
              network.sources[k].is_zero() || network.reactions[k].is_zero() ?
                "" :
                ", or else " + network.reactions[k].origin;
            throw(network.sources[k].is_zero() ? network.reactions : network.sources)[k].error(
              "is not finite where " + problem.component_name(network.species[k]) + " = " +
              rounded(members[k].values()[i]) + ", at t = " + rounded(fields.instants[0].time) +
              beside);
          }
  }

  bool
  NetworkStep::follow_bounds()
  {
    std::vector<SpeciesState *> states;
    states.reserve(steps.size());
    for (SpeciesStep *step : steps)
      states.push_back(&step->old);
    if (!widen_bounds(members, rates, states))
      return false;

    bool changes_equations = set_scales();
    for (std::size_t k = 0; k < members.size(); ++k)
      {
        if (members[k].system->laws != nullptr)
          {
            Range reached;
            for (const double value : members[k].values())
              reached.include(value);
            steps[k]->occurring.include(mesh.communicator.hull(reached));
            steps[k]->cover_laws();
            changes_equations = true;
          }
        members[k].take_bounds(steps[k]->step_data());
      }
    return changes_equations;
  }

  void
  NetworkStep::converge(SolveReport &report)
  {
    const bool               is_steady = problem.time.mode == Mode::steady;
    const NetworkNewton::Aim aim = {problem.solver.for_equation(steps[0]->equation).tolerance, 0,
                                    most_newton_steps_in_a_step, may_fail,
                                    rates.are_linear() ? 0. : 1.};
    bool                     are_rates_fresh = true;
    do
      {
        if (!is_steady && newton.converge(aim, report, std::exchange(are_rates_fresh, false)))
          continue;
        if (may_fail)
          return void(report.failed(SolveFailure::reactions));
        for (Member &member : members)
          if (is_steady)
            member.move_anchor();
          else
            member.values() = member.anchor;
        if (const std::optional<SolveFailure> failure = relax_network(
              newton, members, rates, aim, [this] { follow_bounds(); }, report))
          return void(report.failed(*failure));
      }
    while (follow_bounds());
  }

  void
  NetworkStep::limit_and_store(SolveReport &report)
  {
    show_competitors([this](const int k) { return end_of(members[k], members[k].values()); },
                     mesh.element.n_nodes);
    for (std::size_t k = 0; k < members.size(); ++k)
      if (steps[k]->equation.has_competitors())
        mesh.communicator.together([&] {
          members[k].system->laws->check_beside_competitors(
            end_of(members[k], members[k].values()));
        });
    const std::vector<double> lacking = close_budgets(members, rates, newton.changes);

    SpeciesVectors     values;
    std::vector<Range> given;
    for (std::size_t k = 0; k < members.size(); ++k)
      {
        Member       &member   = members[k];
        StepFinisher &finisher = *member.finisher;
        values.push_back(member.values());
        given.push_back(given_bounds(steps[k]->equation));
        reports[k]               = {};
        reports[k].repaired_rate = lacking[k];
        if (member.moves || member.system->laws != nullptr)
          reports[k].repaired_rate += finisher.repair_mass(
            *member.data, finisher.balance.with_gains(member.sums, rates.gains[k]),
            problem.solver.tolerance, values[k]);
        finisher.keep_unlimited(member.sums, values[k], steps[k]->fields().solution);
      }

    if (problem.limiter == LimiterType::sweep &&
        !NetworkLimiter(members, rates, values).apply(given, reports))
      report.failed(SolveFailure::reactions_beyond_bounds);
    for (std::size_t k = 0; k < members.size(); ++k)
      members[k].finisher->store(
        *members[k].data, members[k].finisher->balance.with_gains(members[k].sums, rates.gains[k]),
        values[k], steps[k]->fields().solution);
  }

  SolveReport
  NetworkStep::solve_once(const bool goes_on)
  {
    show_competitors([this](const int k) { return steps[k]->old.in_cell_order(); },
                     mesh.element.n_nodes);
    for (std::size_t k = 0; k < members.size(); ++k)
      {
        if (!steps[k]->equation.mixtures.empty())
          {
            steps[k]->sample_forcing();
            steps[k]->cover_laws();
          }
        members[k].start(steps[k]->step_data(), goes_on, steps[k]->fields().solution);
      }
    set_scales();
    rates.kinetics.set_smoothing(0);
    std::fill(rates.kinetics.is_clipped.begin(), rates.kinetics.is_clipped.end(), false);
    find_runaways(members, rates);
    if (!goes_on)
      mesh.communicator.together([this] { refuse_rates_without_value(); });

    SolveReport report;
    converge(report);
    if (report.converged)
      limit_and_store(report);
    if (!report.converged)
      for (std::size_t k = 0; k < members.size(); ++k)
        {
          StepSolution &solution = steps[k]->fields().solution;
          solution.fixed_fluxes  = fluxes_through_fixed_faces(
             *members[k].system, members[k].anchor.data(), members[k].sums.fixed_values);
          members[k].finisher->store(*members[k].data, members[k].sums, members[k].anchor,
                                     solution);
          std::fill(rates.gains[k].begin(), rates.gains[k].end(), 0.);
        }
    return report;
  }

  void
  NetworkStep::book_rates()
  {
    if (sources)
      sources->evaluate();
    for (std::size_t k = 0; k < members.size(); ++k)
      {
        const double net        = mean_over_step(*members[k].system, rates.gains[k]);
        MassRates   &books      = steps[k]->statistics.rates;
        const bool   only_gains = network.reactions[k].is_zero();
        books.source            = only_gains ? net : 0;
        books.reaction          = only_gains ? 0 : -net;
        books.turnover =
          sources && !only_gains ? mean_over_step(*members[k].system, sources->gains[k]) : 0;
      }
  }

  void
  NetworkStep::settle_competition()
  {
    NodalValues stored(storages.laws.size());
    NodalValues values(storages.laws.size());
    for (const auto &[species, k] : member_of)
      {
        values[species] =
          members[k].system->layout.to_cell_order(steps[k]->fields().solution.fields.back());
        if (steps[k]->equation.has_competitors())
          stored[species] = storages.laws[species]->to_storage(values[species]);
      }
    storages.solve_competition(stored, values);
    for (const auto &[species, k] : member_of)
      {
        const Layout &layout   = members[k].system->layout;
        StepSolution &solution = steps[k]->fields().solution;
        layout.from_cell_order(values[species].data(), solution.fields.back());
        summarize_again(steps[k]->species.carrier.kernels.limiter, layout, steps[k]->old.bounds(),
                        solution.fields.back(), solution.summaries);
      }
  }

  void
  NetworkStep::solve(const std::vector<SpeciesStep *> &members_steps, const bool may_be_shortened)
  {
    may_fail = may_be_shortened;
    steps    = members_steps;
    reports.assign(steps.size(), {});
    std::vector<MixedSpecies> mixed;
    for (std::size_t k = 0; k < steps.size(); ++k)
      {
        SpeciesStep &step = *steps[k];
        if (std::exchange(step.species.length_of_solver, step.dt) != step.dt)
          members[k].prepare(step.system, *step.fields().schedule);
        step.claim_storage();
        if (!step.equation.mixtures.empty())
          mixed.push_back(step.as_mixed());
      }
    mesh.communicator.together([this] {
      rates.sample_parameters(fields.instants);
      if (sources)
        sources->sample_parameters(fields.instants);
    });

    bool        goes_on = false;
    const auto  once    = [&] { return solve_once(std::exchange(goes_on, true)); };
    SolveReport report =
      mixed.empty() ?
        once() :
        solve_with_mixing(mixed, problem.solver.for_equation(steps[0]->equation), once);

    for (std::size_t k = 0; k < steps.size(); ++k)
      {
        // The budget then has exactly what has left, and its closure makes the solution follow.
        reports[k].is_unbalanced = !steps[k]->equation.mixtures.empty();
        if (reports[k].is_unbalanced && report.converged)
          steps[k]->sample_forcing();
        report.is_unbalanced = false;
        if (k == 0)
          reports[k].add(report);
        steps[k]->note_solution(reports[k]);
      }
    if (!report.converged)
      return;
    book_rates();
    if (!matrix.competitions.empty() && problem.time.mode != Mode::steady)
      settle_competition();
  }
} // namespace leeward
