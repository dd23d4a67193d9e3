#pragma once

#include "solve/network/network_rates.h"

namespace leeward
{
  /// The derivative of a network's equations by all its unknowns (doc/method.md, "The linear
  /// systems of a network"). The species that do not move are eliminated node by node, so it acts
  /// on those that move.
  class NetworkMatrix
  {
  public:
    NetworkMatrix(const ReactionNetwork           &network,
                  const std::vector<const Laws *> &laws,
                  const std::deque<Member>        &members,
                  const NetworkRates              &rates);

    const std::deque<Member> &members;
    const NetworkRates       &rates;

    /// The members that move, and those that do not.
    std::vector<int> moving;
    std::vector<int> staying;

    /// The slope of one member's storage with another member, times the masses.
    struct Competition
    {
      NodalLu::Entry      entry;
      std::size_t         competitor;
      std::vector<double> slopes;
    };
    std::vector<Competition> competitions;

    /// Follows the members' matrices and the slopes of the rates.
    void
    update();

    /// Eliminates the species that stay from the rows of those that move.
    void
    reduce(SpeciesVectors &rows) const;

    /// Finds the unknowns that stay from those that move, for the right-hand side `rows`, or for
    /// none.
    void
    complete(SpeciesVectors &unknowns, const SpeciesVectors *rows) const;

    /// Subtracts the product from the rows of the species that move. It completes `unknowns`.
    /// Collective.
    void
    subtract_product(SpeciesVectors &unknowns, SpeciesVectors &rows) const;

  private:
    /// Subtracts the terms of the reactions and the competition, between the members that move or
    /// not.
    void
    subtract_couplings(bool                  row_moves,
                       bool                  column_moves,
                       const SpeciesVectors &unknowns,
                       SpeciesVectors       &rows) const;

    void
    solve_staying(SpeciesVectors &rows) const;

    /// By member, its number among those that stay.
    std::vector<int> numbers;

    /// For the unknowns that stay at one node, by species and time node. Each cell has its factors,
    /// or
    /// shares those of the cell before.
    std::optional<NodalLu>   lu;
    std::vector<double>      factors;
    std::vector<std::size_t> first_factors;
  };
} // namespace leeward
