#pragma once

#include "solve/krylov/spatial_terms.h"

#include <vector>

namespace leeward
{
  /// What the other sides of the hanging faces add to the rows of one field. The mortar carries the
  /// values u, the drops d and the upwind values across.
  class HangingTerms
  {
  public:
    /// The values of a cell start at `values + cell * stride`. Those of a side must not change once
    /// it has been read.
    HangingTerms(const SpatialTerms &terms,
                 const Mortar       &mortar,
                 const double       *values,
                 std::size_t         stride);

    /// Fetches the sides of other ranks. Collective.
    void
    share();

    /// Adds what a set of the sides of a hanging face contributes to a local side.
    void
    add(const CellFace &at, unsigned int sides, double *rows);

  private:
    /// Writes u and then d.
    void
    take_traces(const HangingFace::Side &side, double *traces) const;
    void
    cross(int index, unsigned int sides);

    const SpatialTerms &terms;
    const Mesh         &mesh;
    const Mortar       &mortar;
    const double *const values;
    const std::size_t   stride;
    std::vector<double> remote_traces;

    /// By hanging face: what its sides receive as u', d' and the upwind value, and from which
    /// sides.
    NodalTable                received;
    std::vector<std::uint8_t> senders;
  };
} // namespace leeward
