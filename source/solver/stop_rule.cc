#include <leeward/base/thresholds.h>
#include <leeward/solver/stop_rule.h>

namespace leeward
{
  namespace
  {
    /// A residual that has not halved in so many sweeps may be round-off.
    constexpr int least_patience = 8;

    /// A limited iteration has stalled after so many, above and below threshold::rough_residual.
    /// Its rescue is another limiter, with a slightly different result, so it waits rather long.
    constexpr int rough_patience = 40;
    constexpr int fine_patience  = 100;

    /// After so many, a residual is accepted if it is near Solver/Tolerance, however far the
    /// target.
    constexpr int last_patience = 300;
  } // namespace

  double
  tolerance_for(const double target, const SolverSettings &settings)
  {
    return std::min(settings.tolerance,
                    std::max(threshold::least_margin * target, threshold::sweep_tolerance));
  }

  StopRule::Outcome
  StopRule::after(const int sweeps, const double residual)
  {
    if (residual < best_residual / 2)
      {
        best_residual = residual;
        best_sweep    = sweeps;
      }
    const int stalled_sweeps = sweeps - best_sweep;

    // The further a stalled residual is from the tolerance, the longer it takes to count as
    // round-off.
    const double tolerances   = residual / tolerance_for(target, settings);
    const bool   is_round_off = tolerances <= threshold::stalled_tolerances &&
                              stalled_sweeps > std::max<double>(least_patience, 2 * tolerances);
    const bool is_good_enough = residual <= threshold::stalled_tolerances * settings.tolerance &&
                                stalled_sweeps > last_patience;
    if (residual <= target || is_round_off || is_good_enough)
      return Outcome::converged;
    if (sweeps >= settings.maximum_iterations || !std::isfinite(residual))
      return Outcome::failed;
    if (has_rescue && tolerances > threshold::stalled_tolerances &&
        stalled_sweeps > (residual > threshold::rough_residual ? rough_patience : fine_patience))
      return Outcome::stalled;
    return Outcome::go_on;
  }
} // namespace leeward
