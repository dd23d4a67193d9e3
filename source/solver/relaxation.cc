#include <leeward/solver/relaxation.h>

#include <utility>

namespace leeward
{
  namespace
  {
    /// The first sweeps remove rough errors, and a new factor makes the residual jump. So a rate is
    /// taken a little later.
    constexpr int sweeps_after_a_start  = 6;
    constexpr int sweeps_after_a_change = 2;
    constexpr int sweeps_for_a_rate     = 5;

    /// A rate scatters by this much, and a smaller change of the factor would not show in it.
    constexpr double scatter = 0.04;

    /// An accelerated sweep costs some eight plain ones, and contracts by about 0.6.
    constexpr double slowest_rate = 0.93;

    /// Hageman and Young's test: at the best factor f, the rate is below (f - 1) to this power.
    constexpr double near_best = 0.85;
  } // namespace

  void
  Relaxation::restart()
  {
    sweeps = -sweeps_after_a_start;
  }

  bool
  Relaxation::goes_on(const double residual)
  {
    if (++sweeps == 0)
      first_residual = residual;
    if (sweeps < sweeps_for_a_rate)
      return true;
    const double rate =
      std::pow(residual / std::exchange(first_residual, residual), 1. / sweeps_for_a_rate);
    sweeps = 0;

    const double plain_rate = std::pow(rate + current - 1, 2) / (current * current * rate);
    const double best       = rate < 1 && rate > std::pow(current - 1, near_best) ?
                                std::min(2 / (1 + std::sqrt(1 - plain_rate)), ceiling) :
                                current;
    if (current > previous && rate > std::min(previous_rate + scatter, 1.))
      {
        ceiling = (previous + current) / 2;
        current = previous;
      }
    else if (best > current + scatter)
      {
        previous      = std::exchange(current, best);
        previous_rate = rate;
      }
    else
      return rate < slowest_rate;
    sweeps = -sweeps_after_a_change;
    return true;
  }
} // namespace leeward
