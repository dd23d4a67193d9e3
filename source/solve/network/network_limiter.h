#pragma once

#include "solve/network/network_rates.h"

namespace leeward
{
  /// Brings the species of a network within their bounds (doc/method.md, "The limiter of a
  /// network"). Each species alone goes through the limiter after a solve, and keeps its mass. But
  /// a long step can also let a reaction take more than there is. That part of the reaction is then
  /// taken back, from all species that have a share in it. All functions are collective.
  class NetworkLimiter
  {
  public:
    /// It changes `values`, which are the members' own or a copy, and the gains of `rates`.
    NetworkLimiter(std::deque<Member> &members, NetworkRates &rates, SpeciesVectors &values);

    /// Sets the unlimited means of the reports, which are by member. Returns whether the automatic
    /// bounds hold. `given` has, for each member, the bounds that the case gives.
    bool
    apply(const std::vector<Range> &given, std::vector<SolveReport> &reports);

  private:
    bool
    is_beyond(int k, const Range &bounds) const;

    /// The change of all gains at a node if one species' values there were larger by their own
    /// magnitude. It is a mean over the step, for one entry of the slopes.
    double
    term_of(int entry, int cell, int node) const;

    /// Of the entries in the row of species k that have a weighty `term(entry)`, the one whose
    /// column
    /// changes the other species least. It is -1 if there is none.
    template <typename Term>
    int
    leading_entry(int k, const Term &term) const;

    /// Takes reactions back where a species is beyond its bounds. Unless it `is_forced`, it takes
    /// back only the species' own loss or gain, and only as far as the other species have room.
    /// Returns those that it has changed.
    std::set<int>
    take_back(int k, bool is_forced);

    /// The gains plus what the competitors have displaced in the step, or nothing if there are
    /// none.
    std::vector<double>
    with_displacement(int k) const;

    /// Changes the weighted sum of one unknown, and its gain.
    void
    give(int k, int cell, int unknown, double amount);

    std::deque<Member> &members;
    NetworkRates       &rates;
    SpeciesVectors     &values;
    const StepSystem   &system;

    /// By species, the entries of the slopes in its row and in its column.
    std::vector<std::vector<int>> rows;
    std::vector<std::vector<int>> columns;

    /// By species, the StepBalance::weights_of() of the cell that it has been read for.
    std::vector<std::pair<int, std::vector<LawWeights>>> weights;

    const LawWeights &
    weight_of(int k, int cell, int unknown);

    double
    sum_at(int k, int cell, int unknown, double u);
  };
} // namespace leeward
