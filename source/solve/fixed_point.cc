#include "base/thresholds.h"
#include "solve/anderson.h"
#include "solve/fixed_point.h"

namespace leeward
{
  namespace
  {
    /// Plain iterations go on as long as each shrinks the residual by this factor.
    constexpr double plain_contraction = 0.3;

    /// Below this relative residual the limited cells no longer change, so a limited iteration that
    /// is slow will still converge, and is given more time before its rescue.
    constexpr double rough_residual = 1e-5;

    /// So many plain iterations come first, and more while they converge fast. They are enough, and
    /// keep the changes local, when errors die out before they come round a cycle.
    constexpr int plain_iterations = 2;

    /// A residual that has not halved in so many sweeps may be round-off.
    constexpr int patient_sweeps = 8;

    /// A limited iteration has stalled after so many, above and below rough_residual.
    /// The rescue is another limiter, with a slightly different result, so the wait is long.
    constexpr int longest_rough_stall = 40;
    constexpr int longest_fine_stall  = 100;

    /// As many secants as fit into 64 MB on a rank, within limits.
    std::size_t
    anderson_depth(const std::uint64_t values_per_rank)
    {
      constexpr std::uint64_t budget_in_values = 8000000;
      return std::clamp<std::uint64_t>(budget_in_values / (2 * values_per_rank + 1), 20, 400);
    }
  } // namespace

  double
  tolerance_for(const double target, const SolverSettings &settings)
  {
    return std::min(settings.tolerance,
                    std::max(threshold::least_margin * target, threshold::sweep_tolerance));
  }

  FixedPointResult
  find_fixed_point(const FixedPointProblem &problem,
                   const SolverSettings    &settings,
                   const Communicator      &communicator,
                   std::vector<double>     &x,
                   std::vector<double>      image,
                   const int                spent)
  {
    const bool   is_limited  = problem.limiter_bounds.has_value();
    const Range  bounds      = problem.limiter_bounds.value_or(unbounded);
    const double least_scale = std::max(problem.scale, threshold::vanishing_value);
    StopRule     rule(settings.maximum_iterations, patient_sweeps);
    Anderson     anderson(communicator, anderson_depth(problem.n_unknowns / communicator.size),
                          !is_limited, least_scale);

    bool   is_plain          = true;
    double previous_residual = infinity;
    for (int iteration = 0;; ++iteration)
      {
        // The largest change, and the largest value.
        std::vector<double> largest = {0, least_scale};
        for (std::size_t i = 0; i < x.size(); ++i)
          {
            const double change = std::abs(image[i] - x[i]);
            largest[0]          = std::max(largest[0], std::isnan(change) ? infinity : change);
            largest[1]          = std::max(largest[1], std::abs(image[i]));
          }
        communicator.reduce(largest, MPI_MAX);

        FixedPointResult result = {{}, spent + iteration + 1, largest[0] / largest[1]};
        StopRule::Aim aim = {problem.slope && iteration > 0 ? settings.tolerance : problem.target,
                             StopRule::tolerances_of_round_off *
                               tolerance_for(problem.target, settings)};
        if (problem.has_rescue)
          aim.longest_stall =
            result.residual > rough_residual ? longest_rough_stall : longest_fine_stall;
        result.outcome = rule.after(result.evaluations, result.residual, aim);
        if (result.outcome != StopRule::Outcome::go_on)
          return result;

        is_plain          = is_plain && (iteration < plain_iterations ||
                                result.residual < plain_contraction * previous_residual);
        previous_residual = result.residual;
        if (problem.slope) // Sherman and Morrison's formula, as in the paper's Algorithm 1
          for (std::size_t i = 0; i < x.size(); ++i)
            x[i] += (image[i] - x[i]) / (1 - *problem.slope);
        else
          x = is_plain ? image : anderson.next(x, image);

        // An inflow beyond the bounds would push cells beyond them. The image itself may lie there,
        // if the bounds cannot hold the mass.
        for (std::size_t i = 0; i < x.size(); ++i)
          x[i] =
            std::clamp(x[i], std::min(bounds.lower, image[i]), std::max(bounds.upper, image[i]));
        image = problem.map(x, largest[1], is_plain);
      }
  }
} // namespace leeward
