#pragma once

#include "limit/limiter_kernels.h"
#include "scheme/batch/links.h"
#include "scheme/mass_budget.h"

namespace leeward
{
  /// The limiter `fct` (section 4.3 of the paper; doc/paper.md), for constant
  /// coefficients on Cartesian cells and backward Euler. All its functions are collective.
  class FluxCorrection
  {
  public:
    FluxCorrection(const Layout &layout, const UpwindGraph &graph, const LimiterKernels &kernels);

    /// Solves the step once more, for this system with graph viscosity.
    using LowOrderSolve = std::function<void(const StepSystem &, StepSolution &)>;

    /// Brings `high_order` within the bounds, and corrects its `rates`. Returns whether that took
    /// more than the scaling limiter.
    bool
    apply(const StepSystem    &system,
          const Range         &bounds,
          const LowOrderSolve &solve,
          StepSolution        &high_order,
          MassRates           &rates);

  private:
    /// Zalesak's limiter on the cell means (equation 38). `capacity` is 1 / dt + beta.
    void
    find_fractions(const Range &bounds, double capacity);

    /// Finds what the fractions hold back at the faces of one axis.
    void
    hold_back(int axis);

    /// Fills the entries of the cells across the remote faces.
    void
    share(const std::function<Field &(int face)> &field_for);

    /// The values of a field on the other side of `remote_inlets`, by face and node.
    std::vector<double>
    fetch_from_ranks(const Field &field) const;

    const Layout        &layout;
    const UpwindGraph   &graph;
    const LimiterKernels kernels;
    StepSolution         low_order;

    /// Every cell is linked to its upwind neighbours, in any order. The inlets are the faces
    /// through which the flow comes from another rank.
    std::vector<CellFace> remote_inlets;
    Links                 links;

    /// The arrays below are by slot. Entries for the remote faces may follow, and then one for the
    /// outside.
    const std::size_t               n_slots;
    const int                       outside;
    std::array<std::vector<int>, 3> upstream;
    std::array<std::vector<int>, 3> downstream;
    std::vector<double>             volumes;
    Field                           low_order_means;

    /// The parts of its gains, and of its losses, that a cell can take.
    Field gain_fraction;
    Field loss_fraction;

    /// By axis: the antidiffusive flux out of a cell, and the fractions of such fluxes that are
    /// held back at its inflow and its outflow face.
    std::array<Field, 3> antidiffusion;
    std::array<Field, 3> held_at_inflow;
    std::array<Field, 3> held_at_outflow;
  };
} // namespace leeward
