#pragma once

#include <leeward/flow/multigrid.h>
#include <leeward/solver/exchange_traces.h>

namespace leeward
{
  /// Where diffusion dominates, a sweep moves smooth errors by only one cell. This removes them, by
  /// multigrid on a scheme of low order. One unknown for each cell would not do for stretched
  /// cells. All its functions are collective.
  class CoarseCorrection
  {
  public:
    static bool
    is_needed(const StepSystem &system);

    explicit CoarseCorrection(const StepSystem &system);

    /// Whether it looks only at each node's balance over the whole step. Where the limiter holds
    /// some layers at a bound, it moves mass between them, and their own balances mislead.
    bool sums_layers = false;

    /// What the iteration holds: the values of the lagged inlets, and then the traces.
    using Iterate = std::vector<double>;

    /// Corrects `image`, which a sweep made from `before`. The inlets of the exchange had
    /// `inlets_before`, and are now up to date.
    void
    apply(const ExchangeTraces      &exchange,
          const Iterate             &before,
          const std::vector<double> &inlets_before,
          Iterate                   &image) const;

  private:
    /// By layer, and then in cell order.
    using Layers = std::vector<std::vector<double>>;

    Layers
    imbalances(const ExchangeTraces      &exchange,
               const Iterate             &before,
               const std::vector<double> &inlets_before,
               const Iterate             &image) const;
    Layers
    solve(const Layers &sources) const;
    void
    spread(const ExchangeTraces      &exchange,
           int                        layer,
           const std::vector<double> &values,
           Iterate                   &image) const;

    const StepSystem  system;
    const Mesh       &mesh;
    const std::size_t first_trace;

    /// In cell order.
    std::vector<double> masses;

    /// The time derivative T is replaced by this number, and `coupling` is shift^2 / T - shift.
    double              shift = 0;
    std::vector<double> coupling;

    std::optional<Multigrid> multigrid;
  };
} // namespace leeward
