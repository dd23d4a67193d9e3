#include "base/thresholds.h"
#include "element/tensor_index.h"
#include "limit/limiter_tables.h"
#include "limit/smooth_margin.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// A wave of 16 cells at degree 3 passes its nodes by about this share of its span.
    constexpr double largest_smooth_excess = 0.002;
  } // namespace

  Margins
  smooth_margins(const double width, const Margins &bend, const double roughness, const double span)
  {
    const auto margin = [&](const double bend_to_side) {
      return std::clamp(std::max(width, bend_to_side) -
                          threshold::width_over_smooth_jump * roughness,
                        0., std::min(width / 2, largest_smooth_excess * span));
    };
    return {margin(bend.below), margin(bend.above)};
  }

  Margins
  bend_of(const Element &element, const std::vector<double> &values)
  {
    if (values.empty())
      return {};
    const int n         = element.rule.size;
    const int n_corners = power(2, element.dim);
    double    bend = -std::inner_product(values.begin(), values.end(), element.weights.begin(), 0.);
    for (int corner = 0; corner < n_corners; ++corner)
      bend += values[corner_node(n, corner)] / n_corners;
    const auto [toward, away] = bend_weights(element.degree);
    return {std::max(toward * bend, -away * bend), std::max(-toward * bend, away * bend)};
  }

  Range
  bounds_between_levels(const LineRule &rule,
                        const int       dim,
                        const double   *coarse,
                        const Range    &given,
                        const double    span,
                        const Range    &bounds)
  {
    if (!(given.lower <= given.upper))
      return bounds;

    // The highest Legendre polynomial has the norm 1 / sqrt(p) in the rule.
    const int    n         = rule.size;
    const double factor    = std::sqrt(n - 1.);
    double       roughness = 0;
    for (int axis = 0, distance = 1; axis < dim; ++axis, distance *= n)
      for (int first = 0; first < power(n, dim); ++first)
        if (first / distance % n == 0)
          {
            double mode = 0;
            for (int k = 0; k < n; ++k)
              mode += rule.highest_mode[k] * coarse[first + k * distance];
            roughness = std::max(roughness, factor * std::abs(mode));
          }

    const auto [below, above] = smooth_margins(given.upper - given.lower, {}, roughness, span);
    return {std::clamp(given.lower - below, bounds.lower, bounds.upper),
            std::clamp(given.upper + above, bounds.lower, bounds.upper)};
  }
} // namespace leeward
