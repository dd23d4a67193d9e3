#include "run/step_error.h"

#include <algorithm>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// The highest modes in space count as a change so many times their size. At the default
    /// tolerance, the error in time then stays below about a third of the error in space.
    constexpr double weight_of_rough_change = 33;

    /// The limiter's own changes look like a jump that no shorter step removes. They are up to as
    /// large as the highest modes of the limited cells. A flow undoes a part of them in a step, and
    /// diffusion can undo them all.
    constexpr double weight_of_limited_cells           = 33;
    constexpr double weight_of_limited_diffusing_cells = 150;

    /// A state that starts from nothing has the same relative error at any step. Its first steps
    /// may each take this share of the error that a longer step would be allowed.
    constexpr double share_of_outlook = 0.25;

    /// For u' = -u and a step z, the jump squared over the change is z^(2q + 1) times a constant.
    /// The error of the step is this multiple of it.
    double
    error_factor(const int q)
    {
      return q > 0 ? q * (q + 1.) / (2 * q + 1) : 1;
    }

    /// For the same equation, the jump over the change is z^q over this.
    constexpr std::array<double, max_time_nodes> jump_divisors = {2, 2, 24, 360};

    double
    largest_change(const StepNorms &norms)
    {
      return std::max({norms.jump, norms.change_to_middle, norms.change_to_end});
    }
  } // namespace

  double
  error_of_step(const StepNorms &norms, const int time_degree)
  {
    if (time_degree == 0 || norms.jump == 0)
      return norms.jump;
    return std::min(error_factor(time_degree) * norms.jump * (norms.jump / largest_change(norms)),
                    norms.change_to_end);
  }

  double
  excess_length(const StepNorms &norms,
                const double     noise,
                const double     outlook,
                const bool       diffuses,
                const int        time_degree,
                const double     tolerance)
  {
    // A limited steady state keeps its jump at any step, though nothing changes.
    const double jump = std::min(norms.jump, norms.change_to_end) - noise;
    if (jump <= 0)
      return 0;
    const double root    = 1. / std::max(time_degree, 1);
    const double allowed = std::sqrt(tolerance / error_factor(time_degree));
    const double change  = largest_change(norms);
    const double smooth_scale =
      change * std::sqrt(std::max(1., share_of_outlook * outlook / change));
    const double rough_scale =
      std::hypot(smooth_scale, weight_of_rough_change * norms.rough_change,
                 (diffuses ? weight_of_limited_diffusing_cells : weight_of_limited_cells) *
                   norms.rough_limited);

    // A rough state that only decays has no error in space to hide behind.
    const double decay         = std::log(norms.old_state / norms.new_state);
    const double allowed_decay = std::pow(jump_divisors[time_degree] * allowed, root);
    return std::max(
      std::pow(jump / (allowed * rough_scale), root),
      std::min(std::pow(jump / (allowed * smooth_scale), root), decay / allowed_decay));
  }
} // namespace leeward
