#include <leeward/element/tensor_product.h>
#include <leeward/run/step_division.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// By stretch, `mean` plus how far the polynomial's mean there lies from its mean over the
    /// step.
    std::vector<double>
    means_of(const double    *course,
             const double     mean,
             const TensorMap &to_gauss_points,
             const Lobatto   &rule)
    {
      std::vector<double> values(to_gauss_points.size());
      to_gauss_points.apply(course, values.data());
      const double shift =
        mean - std::inner_product(rule.weights.begin(), rule.weights.end(), course, 0.);
      for (std::size_t i = 0; 2 * i < values.size(); ++i)
        values[i] = shift + (values[2 * i] + values[2 * i + 1]) / 2;
      values.resize(values.size() / 2);
      return values;
    }

    /// Zhang and Shu's limiter in time: scales the distance of all `values` from `mean` times their
    /// weights, until they lie within `range` times their weights.
    std::vector<double>
    scaled_into(Range                      range,
                const double               mean,
                const std::vector<double> &weights,
                std::vector<double>        values)
    {
      range.include(mean);
      double theta = 1;
      for (std::size_t i = 0; i < values.size(); ++i)
        if (const double distance = values[i] - mean * weights[i];
            distance != 0 && std::isfinite(distance > 0 ? range.upper : range.lower))
          theta = std::min(theta, ((distance > 0 ? range.upper : range.lower) - mean) * weights[i] /
                                    distance);
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = mean * weights[i] + std::max(theta, 0.) * (values[i] - mean * weights[i]);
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
          const double *leaving  = &whole.courses.leaving[part * rule.size];
          const double *carried  = &whole.courses.carried[part * rule.size];
          const double *diffused = &whole.courses.diffused[part * rule.size];
          Range         values;
          for (int node = 0; node < rule.size; ++node)
            if (leaving[node] > 0)
              values.include(carried[node] / leaving[node]);

          const double              volume = whole.leaving_volumes[part];
          const double              mass   = whole.carried_masses[part];
          const std::vector<double> volumes =
            scaled_into({0, infinity}, volume, ones, means_of(leaving, volume, map, rule));
          const std::vector<double> masses = scaled_into(
            values, volume > 0 ? mass / volume : 0, volumes, means_of(carried, mass, map, rule));
          const std::vector<double> others =
            means_of(diffused, whole.outflows[part] - mass, map, rule);
          for (std::size_t i = 0; i < count; ++i)
            {
              MassRates &rates            = stretches[i].rates;
              rates.leaving_volumes[part] = volumes[i];
              rates.carried_masses[part]  = masses[i];
              rates.flows[part] += volumes[i] - volume;
              rates.outflows[part] = masses[i] + others[i];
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
