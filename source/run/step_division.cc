#include "element/tensor_product.h"
#include "run/step_division.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The means over each stretch of the polynomial through `course`, plus the bubble t (1 - t)
    /// that gives it this `mean`. The ends and the mean of a step are more accurate than its other
    /// values.
    std::vector<double>
    means_of(const double    *course,
             const double     mean,
             const TensorMap &to_gauss_points,
             const Lobatto   &rule)
    {
      std::vector<double> values(to_gauss_points.size());
      to_gauss_points.apply(course, values.data());
      const double missing =
        mean - std::inner_product(rule.weights.begin(), rule.weights.end(), course, 0.);
      const auto share_until = [](const double t) { return t * t * (3 - 2 * t); };

      std::vector<double> means(values.size() / 2);
      const auto          count = static_cast<double>(means.size());
      for (std::size_t i = 0; i < means.size(); ++i)
        means[i] = (values[2 * i] + values[2 * i + 1]) / 2 +
                   missing * count *
                     (share_until(static_cast<double>(i + 1) / count) -
                      share_until(static_cast<double>(i) / count));
      return means;
    }

    /// The limiter `sweep` in time: clips the values to `range` times their weights, and moves each
    /// the same fraction of its way to the bound that restores their sum.
    std::vector<double>
    kept_within(const Range &range, const std::vector<double> &weights, std::vector<double> values)
    {
      const double sum = std::reduce(values.begin(), values.end());
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = std::clamp(values[i], range.lower * weights[i], range.upper * weights[i]);
      const double kept  = std::reduce(values.begin(), values.end());
      const double bound = sum > kept ? range.upper : range.lower;
      const double room  = bound * std::reduce(weights.begin(), weights.end()) - kept;
      for (std::size_t i = 0; i < values.size() && room != 0; ++i)
        values[i] += std::clamp((sum - kept) / room, 0., 1.) * (bound * weights[i] - values[i]);
      return values;
    }

    void
    divide_outflows(const MassRates             &whole,
                    const Lobatto               &rule,
                    std::vector<StepStatistics> &stretches)
    {
      const std::size_t   count = stretches.size();
      std::vector<double> points;
      for (std::size_t i = 0; i < count; ++i)
        for (const double side : {-0.5, 0.5})
          points.push_back((static_cast<double>(i) + 0.5 + side / std::sqrt(3.)) /
                           static_cast<double>(count));
      const TensorMap           map = interpolation(1, rule.nodes, points);
      const std::vector<double> ones(count, 1.);

      for (std::size_t part = 0; part < whole.flows.size(); ++part)
        {
          const double *leaving = &whole.courses.leaving[part * rule.size];
          const double *carried = &whole.courses.carried[part * rule.size];
          const double *rest    = &whole.courses.others[part * rule.size];
          const double  volume  = whole.leaving_volumes[part];
          const double  mass    = whole.carried_masses[part];
          Range         values;
          values.include(volume > 0 ? mass / volume : 0);
          for (int node = 0; node < rule.size; ++node)
            if (leaving[node] > 0)
              values.include(carried[node] / leaving[node]);

          const std::vector<double> volumes = kept_within(
            {0, volume * static_cast<double>(count)}, ones, means_of(leaving, volume, map, rule));
          const std::vector<double> masses =
            kept_within(values, volumes, means_of(carried, mass, map, rule));
          const std::vector<double> others = means_of(rest, whole.outflows[part] - mass, map, rule);
          const std::vector<double> other_volumes = means_of(
            &whole.courses.other_volumes[part * rule.size], whole.flows[part] - volume, map, rule);
          for (std::size_t i = 0; i < count; ++i)
            {
              MassRates &rates            = stretches[i].rates;
              rates.leaving_volumes[part] = volumes[i];
              rates.carried_masses[part]  = masses[i];
              rates.flows[part]           = volumes[i] + other_volumes[i];
              rates.outflows[part]        = masses[i] + others[i];
            }
        }
    }

    void
    divide_probes(const StepStatistics        &whole,
                  const Lobatto               &rule,
                  std::vector<StepStatistics> &stretches)
    {
      const TensorMap map =
        interpolation(1, rule.nodes, equispaced_points(static_cast<int>(stretches.size())));
      std::vector<double> values(map.size());
      for (std::size_t probe = 0; probe < whole.probes.size(); ++probe)
        {
          std::vector<double> course(rule.size, whole.probes[probe]);
          std::copy_n(&whole.earlier_probes[probe * (rule.size - 1)], rule.size - 1,
                      course.begin());
          map.apply(course.data(), values.data());
          const auto [lowest, highest] = std::minmax_element(course.begin(), course.end());
          for (std::size_t i = 0; i < stretches.size(); ++i)
            stretches[i].probes[probe] = std::clamp(values[i + 1], *lowest, *highest);
        }
    }
  } // namespace

  std::vector<StepStatistics>
  divide_step(const StepStatistics &whole, const Lobatto &time_rule, const int count)
  {
    assert(time_rule.size > 1);
    std::vector<StepStatistics> stretches(count, whole);
    divide_outflows(whole.rates, time_rule, stretches);
    divide_probes(whole, time_rule, stretches);
    return stretches;
  }
} // namespace leeward
