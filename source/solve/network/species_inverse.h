#pragma once

#include "solve/krylov/preconditioner.h"
#include "solve/network/member.h"

namespace leeward
{
  /// What one species does to the row of another at each unknown, or to its own: it absorbs a
  /// volume in unit time, and it stores one, on which the terms in time act. Either may be empty.
  struct NodalTerms
  {
    std::vector<double> absorbing;
    std::vector<double> storing;
  };

  /// The Preconditioner of one member's matrix plus some NodalTerms. Its functions are collective.
  class SpeciesInverse
  {
  public:
    /// Builds it anew unless it still serves. With laws, that depends on whether the values
    /// `have_moved`.
    void
    follow(const Member &member, const NodalTerms &terms, bool have_moved);

    void
    apply(std::vector<double> &vector)
    {
      preconditioner.apply(vector.data());
    }

  private:
    bool
    serves(const Member &member, const std::vector<double> &new_diagonals) const;

    Preconditioner preconditioner;

    /// What it was built for: the transport, Member::time_rate(), and about the least that each
    /// unknown is resisted.
    std::vector<std::shared_ptr<const SpatialTerms>> transport;
    double                                           time_rate = 0;
    std::vector<double>                              diagonals;
  };
} // namespace leeward
