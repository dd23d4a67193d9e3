#pragma once

#include "solve/krylov/spatial_terms.h"

#include <vector>

namespace leeward
{
  /// The diffusion and the inflow on the hanging faces, for one field. The mortar carries the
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

    /// Adds what the mortar brings to a local side from a set of the sides. With all_faces, it adds
    /// the side's own terms too.
    void
    add(const CellFace &at, unsigned int sides, double *rows);

    /// Adds the terms of a cell's values on its hanging faces, where the other sides are zero.
    static void
    add_own(const SpatialTerms &terms, int cell, const double *u, double *rows);

  private:
    void
    cross(int index, unsigned int sides);

    const SpatialTerms &terms;
    const Mesh         &mesh;
    const Mortar       &mortar;
    const double *const values;
    const std::size_t   stride;
    std::vector<double> remote_traces;

    /// By hanging face and node of its sides: u - u', g - g' and the upwind value. And the sides
    /// that they come from.
    NodalTable                received;
    std::vector<std::uint8_t> senders;
  };
} // namespace leeward
