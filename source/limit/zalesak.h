#pragma once

#include "scheme/step_system.h"

#include <leeward/base/range.h>

namespace leeward
{
  /// Zalesak's limiter on the cell means (equation 38 of the paper), for a uniform flow. All its
  /// arrays are indexed by slot.
  class Zalesak
  {
  public:
    Zalesak(const Layout &layout, const UpwindGraph &graph);

    /// Input: the low-order means, and the antidiffusive flux out of each cell along each axis.
    Field                low_order_means;
    std::array<Field, 3> antidiffusion;

    /// Output: the fraction of the antidiffusive flux that is held back, at a cell's inflow and
    /// outflow face.
    std::array<Field, 3> held_at_inflow;
    std::array<Field, 3> held_at_outflow;

    /// `capacity` is 1 / dt + beta. Collective.
    void
    limit(const Range &bounds, double capacity);

    /// The flux that limit() kept from leaving on this rank, for each part of the boundary.
    std::vector<double>
    held_at_boundary() const;

  private:
    void
    find_fractions(const Range &bounds, double capacity);
    void
    hold_back(int axis);

    /// Fills the entries of the cells across the remote faces.
    void
    share(const std::function<Field &(int face)> &field_for);

    const Layout      &layout;
    const UpwindGraph &graph;
    std::size_t        n_slots;

    /// Entries for the remote faces follow the slots, and then this one for the outside.
    int                             outside;
    std::array<std::vector<int>, 3> upstream;
    std::array<std::vector<int>, 3> downstream;
    std::vector<double>             volumes;

    /// The parts of its gains, and of its losses, that a cell can take.
    Field gain_fraction;
    Field loss_fraction;
  };
} // namespace leeward
