#include "base/text.h"
#include "base/thresholds.h"
#include "element/element.h"
#include "expression/sampler.h"
#include "model/series.h"
#include "run/step_length.h"

#include <leeward/base/range.h>

namespace leeward
{
  namespace
  {
    /// Steps lie between this and its reciprocal, so that the squares of rates are finite and not
    /// zero.
    constexpr double smallest_step = 1e-100;

    /// The flow is looked at so often in a run, at least: to choose steps, and to warn of them.
    constexpr double looks_to_follow = 256;
    constexpr double looks_to_warn   = 16;

    /// A step is cut at most this often. Each cut looks at a shorter time more closely.
    constexpr int most_cuts = 20;

    /// Spreads fractions of a step by the golden ratio, so that no periodic flow rests at them all.
    std::vector<double>
    fractions_between_ends(const int count)
    {
      const double        golden = (std::sqrt(5.) - 1) / 2;
      std::vector<double> fractions(count);
      for (int i = 0; i < count; ++i)
        fractions[i] = (i + std::fmod((i + 1) * golden, 1.)) / count;
      return fractions;
    }

    int
    looks_within(const TimeSettings &settings, const double dt, const double looks_in_a_run)
    {
      return settings.mode == Mode::transient ?
               static_cast<int>(looks_in_a_run * dt / settings.end) :
               0;
    }

    /// `dt` if the CFL number holds throughout it, and otherwise a shorter step.
    double
    cut_to_cfl(const ProblemData &problem,
               const double       time,
               const double       dt,
               const RateAt      &rate_at)
    {
      std::vector<double> fractions =
        fractions_between_ends(2 + looks_within(problem.time, dt, looks_to_follow));
      for (const double node : Lobatto(problem.time_degree).nodes)
        if (node > 0)
          fractions.push_back(node);
      std::sort(fractions.begin(), fractions.end());

      double rate     = 0;
      double last_fit = 0;
      for (const Instant &instant : instants_of_step(fractions, time, dt))
        {
          rate = std::max(rate, rate_at(instant));
          if (rate * (instant.time - time) > problem.time.cfl * (1 + threshold::same_cfl))
            return std::max(last_fit, problem.time.cfl / rate);
          last_fit = instant.time - time;
        }
      return dt;
    }

    /// The rate of the first frame in which anything flows, for a series that starts at rest.
    double
    first_rate_of_series(const ProblemData &problem, const RateAt &rate_at)
    {
      if (problem.medium.series() == nullptr || !problem.equations[0].flow_depends_on_time())
        return 0;
      const Series &series = *problem.medium.series();
      for (std::optional<int> frame = series.frame_after(0); frame;
           frame                    = series.frame_after(series.time_of(*frame)))
        if (const double rate = rate_at(series.time_of(*frame)); rate > 0)
          return rate;
      return 0;
    }

    double
    step_from_cfl(const ProblemData &problem, const double time, const RateAt &rate_at)
    {
      const TimeSettings &settings = problem.time;
      const bool          has_end  = settings.mode == Mode::transient;
      const double        longest  = settings.step.value_or(has_end ? settings.end : infinity);

      // A jump at this time is decided by the step to come, which is at most as long as this.
      const double plain_step = std::min(longest, settings.cfl / rate_at(time));
      double       rate =
        std::isfinite(plain_step) ? rate_at(instants_of_step({0.}, time, plain_step)[0]) : 0;
      if (rate == 0 && !settings.follows_cfl)
        rate = first_rate_of_series(problem, rate_at);
      if (rate == 0 && !(settings.follows_cfl && std::isfinite(longest)))
        throw problem.parameters.error(
          "Time/CFL",
          std::string(problem.equations[problem.first_mobile_species()].is_immobile ?
                        "all species are immobile, and the velocity counts as zero at t = " :
                        "the velocity is zero everywhere at t = ") +
            rounded(time) + ", so it sets no step; give Time/Time step" +
            (has_end ? ", or set Time/Follow CFL" : ""));
      if (!settings.follows_cfl)
        return settings.cfl / rate;

      double step = std::min(longest, settings.cfl / rate);
      for (int cut = 0; cut < most_cuts && problem.equations[0].flow_depends_on_time(); ++cut)
        {
          const double taken  = has_end ? std::min(step, settings.end - time) : step;
          const double fitted = cut_to_cfl(problem, time, taken, rate_at);
          if (fitted == taken)
            break;
          step = fitted;
        }
      return step;
    }
  } // namespace

  std::vector<Instant>
  instants_of_step(const std::vector<double> &nodes, const double time, const double dt)
  {
    if (!std::isfinite(dt))
      return {0.};
    const double         inside = inner_fraction(dt, time + dt);
    std::vector<Instant> instants;
    instants.reserve(nodes.size());
    for (const double node : nodes)
      instants.emplace_back(time + node * dt, time + std::clamp(node, inside, 1 - inside) * dt);
    return instants;
  }

  double
  choose_step(const ProblemData &problem, const double time, const RateAt &rate_at)
  {
    const TimeSettings &settings = problem.time;
    if (settings.mode == Mode::steady || (!settings.has_cfl && !settings.step))
      return infinity;

    const bool   is_given = settings.step && !settings.follows_cfl;
    const double step     = is_given ? *settings.step : step_from_cfl(problem, time, rate_at);
    const double longest_run =
      settings.mode == Mode::transient && !settings.maximum_steps ? settings.end : time;
    if (!(step > threshold::shortest_step * longest_run && step > smallest_step &&
          step < 1 / smallest_step))
      throw problem.parameters.error(is_given ? "Time/Time step" : "Time/CFL",
                                     "a step of " + rounded(step) +
                                       " is beyond double precision for this run");
    return step;
  }

  double
  rate_between_nodes(const TimeSettings &settings,
                     const double        time,
                     const double        dt,
                     const RateAt       &rate_at)
  {
    double rate = 0;
    for (const double fraction : fractions_between_ends(looks_within(settings, dt, looks_to_warn)))
      rate = std::max(rate, rate_at(time + fraction * dt));
    return rate;
  }

  double
  end_of_step(const double time, const double length)
  {
    const double steps = std::round(time / length);
    return time == steps * length ? (steps + 1) * length : time + length;
  }
} // namespace leeward
