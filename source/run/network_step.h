#pragma once

#include "limit/storages.h"
#include "run/species_step.h"
#include "solve/network/network_newton.h"

namespace leeward
{
  /// Solves the steps of the species in a ReactionNetwork, all at once (doc/method.md, "Species
  /// that react"). It keeps the network's solver from step to step. All functions are collective.
  class NetworkStep
  {
  public:
    /// `all` are the species of the case.
    NetworkStep(const ProblemData     &problem,
                const ReactionNetwork &network,
                const Mesh            &mesh,
                std::deque<Species>   &all,
                const SpeciesFields   &fields);

    const ReactionNetwork &network;

    /// Does for each step what SpeciesStep::solve() does. They are in the order of the network's
    /// species. If Newton's
    /// method fails and the step cannot be taken again shorter, the network is relaxed to its
    /// solution.
    void
    solve(const std::vector<SpeciesStep *> &members_steps, bool may_be_shortened);

  private:
    /// Solves and limits for the inflows that the steps have sampled. It may go on from an earlier
    /// solve.
    SolveReport
    solve_once(bool goes_on);

    /// Gives the kinetics the sizes and the bounds of the species. Returns whether the bounds
    /// change the rates.
    bool
    set_scales();

    void
    refuse_rates_without_value() const;

    /// Widens the bounds that the rates have driven the members past. Returns whether that changes
    /// the equations, in which the laws and the rates go on as straight lines beyond the bounds.
    bool
    follow_bounds();

    /// Newton's method, until the bounds hold what the rates lead to.
    void
    converge(SolveReport &report);

    void
    limit_and_store(SolveReport &report);

    /// Gives the ends of the solutions the values at which they store what the limiter has left
    /// them.
    void
    settle_competition();

    /// Splits the net gains into the sources and the reactions of the mass budgets.
    void
    book_rates();

    /// Lets the laws see values(member).
    void
    show_competitors(const std::function<std::vector<double>(int)> &values, int per_cell);

    const ProblemData   &problem;
    const Mesh          &mesh;
    const SpeciesFields &fields;

    /// Has the laws of the members alone.
    Storages storages;

    /// By species of the case.
    std::map<int, int> member_of;

    std::deque<Member> members;
    NetworkRates       rates;
    NetworkMatrix      matrix;
    NetworkNewton      newton;

    /// For the budgets of the members that have both a source and a reaction, if there are any.
    std::optional<NetworkRates> sources;

    bool may_fail = false;

    /// By member, during a step.
    std::vector<SpeciesStep *> steps;
    std::vector<SolveReport>   reports;
    std::vector<Range>         known_bounds;
  };
} // namespace leeward
