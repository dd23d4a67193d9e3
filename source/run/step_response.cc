#include "base/thresholds.h"
#include "run/step_response.h"

#include <utility>

namespace leeward
{
  namespace
  {
    /// The inflow is the same as before to this part of it.
    constexpr double same_supply = 1e-6;

    /// The tail decays as the curve did over a stretch that ends at least so many times later than
    /// it starts.
    constexpr double stretch_of_decay = 1.1;

    /// What the curve may still lack at its end: to have moments, and to have no tail.
    constexpr double longest_tail    = 0.1;
    constexpr double negligible_tail = 1e-4;

    bool
    only_brings_back(const BoundaryCondition &condition)
    {
      return condition.value.names_unknowns() && condition.only_returns;
    }

    /// Whether the tracer has no other way in or out than a steady flow, and starts even.
    bool
    is_only_flushed(const ScalarEquation &equation)
    {
      return equation.initial_condition.is_constant() && equation.source.is_zero() &&
             equation.reaction.is_zero() && !equation.is_in_network && !equation.holds_cells() &&
             !equation.flow_depends_on_time() && !equation.has_water(WaterKind::evaporated) &&
             (!equation.laws || equation.initial_condition.is_zero()) &&
             std::all_of(equation.boundary.begin(), equation.boundary.end(),
                         [](const BoundaryCondition &one) {
                           return one.flux.is_zero() &&
                                  one.kind != BoundaryCondition::Kind::transfer &&
                                  (only_brings_back(one) || !one.value.depends_on_time());
                         });
    }

    /// What the flow brings and what it takes in unit time, beyond the initial value. The first is
    /// not a number if a fixed value does more than feed an inlet.
    std::pair<double, double>
    supplied_and_taken(const ScalarEquation &equation, const int species, const CurveRow &row)
    {
      const double initial  = equation.mass_factor * equation.initial_condition.value();
      double       supplied = 0;
      double       taken    = 0;
      for (std::size_t part = 0; part < row.discharges.size(); ++part)
        {
          const Discharge         &discharge = row.discharges[part];
          const BoundaryCondition &condition = equation.boundary[part];
          const double             entering  = discharge.outflow - discharge.flow;
          const double             net       = discharge.rates[species] - initial * discharge.flow;
          const double carried = discharge.carried[species] - initial * discharge.outflow;
          taken += only_brings_back(condition) ? net : carried;
          if (condition.kind == BoundaryCondition::Kind::fixed_value)
            supplied += condition.value.is_constant() && !equation.laws && entering > 0 &&
                            discharge.outflow == 0 ?
                          entering * (equation.mass_factor * condition.value.value() - initial) :
                          std::nan("");
          else if (!only_brings_back(condition))
            supplied += carried - net;
        }
      return {supplied, taken};
    }

    /// A stretch from the response's time to `end`, over which the curve has the mean `share`.
    void
    add_stretch(const double end, const double share, StepResponse &response)
    {
      const double length = end - response.time;
      const double middle = end - length / 2;
      const double rise   = share - response.latest.share;
      response.area += length * (1 - share);
      response.moment += length * (middle * (1 - share) - length * rise / 12);
      for (std::vector<double> &times = response.passing_times;
           times.size() < ResidenceTimes::shares.size() &&
           share >= ResidenceTimes::shares[times.size()];)
        times.push_back(middle - (share - ResidenceTimes::shares[times.size()]) / rise *
                                   (middle - response.latest.time));
      response.time   = end;
      response.latest = {middle, share};
      if (middle > stretch_of_decay * response.recent.time)
        response.earlier = std::exchange(response.recent, response.latest);
    }
  } // namespace

  double
  throughflow(const ScalarEquation &equation, const std::vector<Discharge> &discharges)
  {
    double sum = 0;
    for (std::size_t part = 0; part < discharges.size(); ++part)
      sum += only_brings_back(equation.boundary[part]) ?
               std::max(-discharges[part].flow, 0.) :
               discharges[part].outflow - discharges[part].flow;
    return sum;
  }

  void
  follow_response(const ProblemData           &problem,
                  const int                    species,
                  const StepRecord            &step,
                  const std::vector<CurveRow> &rows,
                  StepResponse                &response)
  {
    const ScalarEquation &equation = problem.equations[species];
    if (problem.time.mode != Mode::transient || problem.is_system || step.step == 0 ||
        std::abs(step.time - step.dt - response.time) > threshold::step_remainder * step.dt ||
        !is_only_flushed(equation))
      return;
    for (const CurveRow &row : rows)
      {
        const auto [supplied, taken] = supplied_and_taken(equation, species, row);
        const double initial =
          equation.initial_condition.value() * throughflow(equation, row.discharges);
        if (response.time == 0)
          response.supply = supplied;
        if (!(std::abs(supplied) > threshold::rounded_value * std::abs(initial) &&
              std::abs(supplied - response.supply) <= same_supply * std::abs(supplied)))
          return;
        add_stretch(row.time, taken / supplied, response);
      }
  }

  std::optional<ResidenceTimes>
  residence_times(const StepResponse &response, const double time)
  {
    if (response.time != time || time == 0)
      return std::nullopt;
    ResidenceTimes result     = {response.latest.share, response.passing_times};
    const double   rest       = 1 - response.latest.share;
    const double   decay_time = (response.latest.time - response.earlier.time) /
                              std::log((1 - response.earlier.share) / rest);
    const bool has_tail = rest > 0 && decay_time > 0 && decay_time < infinity;
    if (rest > (has_tail ? longest_tail : negligible_tail))
      return result;

    const double tail =
      has_tail ? rest * std::exp((response.latest.time - time) / decay_time) * decay_time : 0;
    const double mean = response.area + tail;
    result.mean       = mean;
    result.variance   = std::max(
        2 * (response.moment + (has_tail ? tail * (time + decay_time) : 0)) - mean * mean, 0.);
    return result;
  }
} // namespace leeward
