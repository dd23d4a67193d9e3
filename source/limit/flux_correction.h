#pragma once

#include "limit/limiter_kernels.h"
#include "limit/zalesak.h"
#include "scheme/batch/links.h"
#include "scheme/mass_budget.h"

namespace leeward
{
  /// The limiter `fct` (section 4.3 of the paper; doc/method.md, "Limiters"), for constant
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
    /// The values of a field on the other side of `remote_inlets`, by face and node.
    std::vector<double>
    fetch_from_ranks(const Field &field) const;

    const Layout        &layout;
    const LimiterKernels kernels;

    /// Every cell is linked to its upwind neighbours, in any order. The inlets are the faces
    /// through which the flow comes from another rank.
    std::vector<CellFace> remote_inlets;
    Links                 links;

    StepSolution low_order;
    Zalesak      zalesak;
  };
} // namespace leeward
