#include "base/thresholds.h"
#include "limit/cell_content.h"
#include "model/increasing_root.h"

#include <numeric>

namespace leeward
{
  CellContent::CellContent(const StepSystem &system)
    : weights(system.unknowns_per_cell())
    , nonlinear_laws(system.laws)
    , node_weights(system.mesh().element.weights)
    , n_nodes(system.mesh().element.n_nodes)
    , imbalance(system.flow.imbalance())
    , laws(weights.size())
    , clipped(weights.size())
    , ways(weights.size())
  {
  }

  double
  CellContent::of(const double *values)
  {
    if (nonlinear_laws == nullptr)
      return std::transform_reduce(
        weights.begin(), weights.end(), values, 0., std::plus<>(),
        [](const LawWeights &weight, const double u) { return weight.slope({}) * u; });
    nonlinear_laws->evaluate(values, laws.size(), laws.data(), {cell});
    double content = 0;
    for (std::size_t i = 0; i < weights.size(); ++i)
      content += weights[i].sum(laws[i], values[i]);
    return content;
  }

  void
  CellContent::clip(const RangeByTimeNode &ranges, double *values)
  {
    for (std::size_t time_node = 0, i = 0; i < weights.size(); ++time_node)
      for (int node = 0; node < n_nodes; ++node, ++i)
        values[i] = std::min(std::max(values[i], ranges[time_node].lower), ranges[time_node].upper);
    if (exits == nullptr)
      return;

    for (const auto &[time_node, of_exit] : *exits)
      {
        double *const own          = values + time_node * n_nodes;
        const auto    beyond_first = [own](const std::vector<double> &factors) {
          return std::transform_reduce(
               factors.begin(), factors.end(), own, 0., std::plus<>(),
               [first = own[0]](const double factor, const double u) { return factor * (u - first); });
        };
        Range allowed = bounds_of_exits;
        allowed.include(ranges[time_node]);
        const double mean = std::clamp(own[0] + beyond_first(node_weights), ranges[time_node].lower,
                                       ranges[time_node].upper);
        const double leaving = own[0] + beyond_first(of_exit);
        if (const double kept = std::clamp(leaving, allowed.lower, allowed.upper); kept != leaving)
          std::for_each_n(
            own, n_nodes, [&, share = (kept - mean) / (leaving - mean)](double &value) {
              value = std::clamp(mean + share * (value - mean), allowed.lower, allowed.upper);
            });
      }
  }

  double
  CellContent::capacity() const
  {
    const LawValues typical = nonlinear_laws != nullptr ? nonlinear_laws->typical() : LawValues();
    double          sum     = 0;
    for (const LawWeights &weight : weights)
      sum += weight.slope(typical);
    return sum;
  }

  double
  CellContent::meet(const double content, const RangeByTimeNode &ranges, double *values)
  {
    const int  size        = static_cast<int>(weights.size());
    const auto for_each_of = [&](const auto &work) {
      for (int time_node = 0, i = 0; i < size; ++time_node)
        for (int node = 0; node < n_nodes; ++node, ++i)
          work(i, ranges[time_node]);
    };
    clip(ranges, values);
    std::copy_n(values, size, clipped.begin());
    double missing = content - of(values);

    const LawValues typical = nonlinear_laws != nullptr ? nonlinear_laws->typical() : LawValues();
    const double    largest_value = largest_magnitude(values, size);
    double          terms         = std::abs(content);
    double          largest_slope = 0;
    for (const LawWeights &weight : weights)
      {
        terms += std::abs(nonlinear_laws != nullptr ? weight.sum(typical, largest_value) :
                                                      weight.slope({}) * largest_value);
        largest_slope = std::max(largest_slope, weight.slope(typical));
      }
    const double round_off = threshold::epsilon * terms;
    if (!(std::abs(missing) > round_off) || largest_slope == 0)
      return 0;

    // Towards an infinite bound, all nodes move alike.
    const double open_way =
      std::copysign(largest_value + std::abs(missing) / largest_slope, missing);
    Range fractions = {0, infinity};
    for_each_of([&](const int i, const Range &range) {
      const double bound    = missing > 0 ? range.upper : range.lower;
      const bool   is_moved = exits != nullptr || weights[i].slope(typical) >
                                                  threshold::negligible_weight * largest_slope;
      ways[i]         = !is_moved ? 0 : std::isfinite(bound) ? bound - clipped[i] : open_way;
      fractions.upper = is_moved && std::isfinite(bound) ? 1 : fractions.upper;
    });

    // Near 0 a steep isotherm stores much in the last digits of the way, so a way down counts from
    // its end.
    const double start = nonlinear_laws != nullptr && missing < 0 && fractions.upper == 1 ? -1 : 0;
    fractions          = {start, fractions.upper + start};
    for (int i = 0; i < size; ++i)
      clipped[i] -= start * ways[i];

    const double sign    = missing > 0 ? 1 : -1;
    double       reached = start;
    const auto   move_by = [&](const double fraction) {
      if (std::exchange(reached, fraction) != fraction)
        {
          for_each_of([&](const int i, const Range &range) {
            values[i] =
              std::min(std::max(clipped[i] + fraction * ways[i], range.lower), range.upper);
          });
          missing = content - of(values);
        }
      double slope = 0;
      for (int i = 0; i < size; ++i)
        slope += weights[i].slope(laws[i]) * ways[i];
      return std::pair(-sign * missing, sign * slope);
    };
    move_by(increasing_root(move_by, fractions, start, round_off, 1));
    return reached == fractions.upper && sign * missing > round_off ? missing : 0;
  }

  bool
  CellContent::limit(const double           content,
                     const RangeByTimeNode *local,
                     const Range           &bounds,
                     double                *values)
  {
    if (local != nullptr && meet(content, *local, values) == 0)
      return true;
    const double missing = meet(content, at_all_time_nodes(bounds), values);
    if (missing == 0)
      return true;

    const double scale = nonlinear_laws != nullptr ?
                           std::max(bounds.magnitude(), nonlinear_laws->typical_value()) :
                           bounds.magnitude();
    if (std::abs(missing) <=
        (threshold::lost_balance + imbalance) * std::max(scale * capacity(), std::abs(content)))
      return true;
    meet(content, at_all_time_nodes(unbounded), values);
    return false;
  }
} // namespace leeward
