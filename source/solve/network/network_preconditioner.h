#pragma once

#include "solve/network/network_matrix.h"
#include "solve/network/species_inverse.h"

namespace leeward
{
  /// An approximate inverse of a NetworkMatrix, from the preconditioners of single species
  /// (doc/method.md, "The linear systems of a network"). So its cost follows the terms of the
  /// reactions, and no block grows with the species. All its functions are collective.
  ///
  /// It solves the species one after another, each with its own losses. That alone would hardly
  /// move species that are in a fast equilibrium with each other. Where there are such, it first
  /// transports their totals.
  class NetworkPreconditioner
  {
  public:
    explicit NetworkPreconditioner(const NetworkMatrix &matrix);

    /// Follows the matrix. See SpeciesInverse::follow().
    void
    update(bool have_moved);

    /// Replaces the rows of the species that move with the errors that they imply.
    void
    apply(SpeciesVectors &rows);

    /// The same, node by node, with the transport at its fastest. That removes only the errors that
    /// a fast reaction would turn into large rates.
    void
    smooth(SpeciesVectors &rows) const;

  private:
    /// Sets `terms`. What goes through species that stay is not local in time, and is fitted at two
    /// rates.
    void
    find_terms();

    /// Writes D + N for a run of unknowns. D has the members' slowest rates, or their fastest.
    void
    write_nodal_matrices(std::size_t first, int count, bool is_fastest, double *matrices) const;

    /// Factorizes D + N at each unknown, where N are the terms and D are the members' slowest
    /// rates. Returns whether some pivot shows a fast cycle among the species.
    bool
    find_equilibria();

    /// Multiply by D, and by the inverse of D + N.
    void
    weigh(SpeciesVectors &vectors) const;

    void
    equilibrate(SpeciesVectors &vectors) const;

    const NetworkMatrix      &matrix;
    const std::deque<Member> &members;

    /// For all members, with those that stay first.
    const NodalLu elimination;

    /// What the elimination leaves, by the numbers of the members among those that move: the
    /// entries, their places in the elimination, and their terms. Entry k is diagonal entry k.
    std::vector<NodalLu::Entry> entries;
    std::vector<int>            places;
    std::vector<NodalTerms>     terms;

    /// Each species comes after those that it depends on, but for cycles. It reads these entries.
    std::vector<int>              order;
    std::vector<std::vector<int>> earlier_entries;

    std::vector<bool>      is_in_cycle;
    std::optional<NodalLu> equilibria;
    std::vector<double>    factors;
    bool                   has_fast_cycle = false;

    /// With the terms, and with the transport alone.
    std::deque<SpeciesInverse> inverses;
    std::deque<SpeciesInverse> carriers;

    SpeciesVectors totals;
  };
} // namespace leeward
