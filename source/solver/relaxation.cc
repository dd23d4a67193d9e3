#include <leeward/solver/relaxation.h>

#include <utility>

namespace leeward
{
  namespace
  {
    /// After a change of the factor the residual jumps, so a rate is taken a little later.
    constexpr int sweeps_to_settle  = 2;
    constexpr int sweeps_for_a_rate = 5;

    constexpr double largest_factor = 1.75;

    /// An accelerated sweep costs some eight plain ones, and contracts by about 0.6.
    constexpr double slowest_rate = 0.93;

    /// Hageman and Young's test: at the best factor f, the rate is below (f - 1) to this power.
    constexpr double near_best = 0.85;
  } // namespace

  void
  Relaxation::restart()
  {
    sweeps        = 0;
    previous_rate = infinity;
  }

  bool
  Relaxation::goes_on(const double residual)
  {
    if (++sweeps == sweeps_to_settle)
      first_residual = residual;
    if (sweeps < sweeps_to_settle + sweeps_for_a_rate)
      return true;
    const double rate =
      std::pow(residual / std::exchange(first_residual, residual), 1. / sweeps_for_a_rate);
    sweeps = sweeps_to_settle;

    const double before = std::exchange(previous_rate, infinity);
    if (current > previous && rate >= std::min(1., (1 + before) / 2))
      {
        current  = previous;
        is_final = true;
        sweeps   = 0;
        return true;
      }
    if (is_final || current == largest_factor || !(rate < 1) ||
        rate < std::pow(current - 1, near_best))
      return rate < slowest_rate;

    const double plain_rate = std::pow(rate + current - 1, 2) / (current * current * rate);
    previous =
      std::exchange(current, std::min(2 / (1 + std::sqrt(1 - plain_rate)), largest_factor));
    previous_rate = rate;
    sweeps        = 0;
    return true;
  }
} // namespace leeward
