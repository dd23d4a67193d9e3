#include <leeward/base/thresholds.h>
#include <leeward/solver/stop_rule.h>

namespace leeward
{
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
    const double tolerances   = residual / settings.tolerance;
    const bool   is_round_off = tolerances <= threshold::stalled_tolerances &&
                              stalled_sweeps > std::max<double>(least_patience, 2 * tolerances);
    if (residual <= target || is_round_off)
      return Outcome::converged;
    if (sweeps >= settings.maximum_iterations || !std::isfinite(residual))
      return Outcome::failed;
    if (stalled_sweeps > patience &&
        (residual > threshold::rough_residual ||
         (patience > least_patience && tolerances > threshold::stalled_tolerances)))
      return Outcome::stalled;
    return Outcome::go_on;
  }
} // namespace leeward
