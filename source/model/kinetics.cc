#include "base/thresholds.h"
#include "expression/calculus.h"
#include "model/kinetics.h"
#include "model/switches.h"

#include <cassert>
#include <numeric>

namespace leeward
{
  namespace
  {
    using Operation = Formula::Operation;
    using Pointer   = Formula::Pointer;

    /// The floor of a positive species, relative to its size. There sqrt(u) has a finite slope.
    constexpr double least_share = 1e-30;

    /// The formula times an unknown. A reaction that is written as k / u gives k.
    Pointer
    times_unknown(const Pointer &formula, const Pointer &unknown)
    {
      const std::vector<Pointer> &operands = formula->operands;
      if (formula->operation == Operation::divide)
        return are_equal(operands[1], unknown) ?
                 operands[0] :
                 quotient_of(times_unknown(operands[0], unknown), operands[1]);
      if (formula->operation == Operation::choose)
        return Formula::make(Operation::choose, {operands[0], times_unknown(operands[1], unknown),
                                                 times_unknown(operands[2], unknown)});
      return product_of(formula, unknown);
    }

    /// A divisor that both have, such as the porosity, divides their difference. Otherwise two
    /// species in a fast equilibrium would round their gross rates differently, and so lose mass.
    Pointer
    net_of(const Pointer &gain, const Pointer &loss)
    {
      if (gain->operation == Operation::divide && loss->operation == Operation::divide &&
          are_equal(gain->operands[1], loss->operands[1]))
        return quotient_of(net_of(gain->operands[0], loss->operands[0]), gain->operands[1]);
      return difference_of(gain, loss);
    }
  } // namespace

  Kinetics::Kinetics(const ReactionNetwork &network)
    : n_species(static_cast<int>(network.species.size()))
    , is_clipped(n_species)
    , scales(n_species, 1.)
    , floors(n_species, -infinity)
    , bounds_of_species(n_species, unbounded)
    , values(n_species * most_points)
    , columns(n_species)
  {
    std::map<int, int> numbers;
    for (int k = 0; k < n_species; ++k)
      numbers[network.species[k]] = k;
    ParameterList list(std::move(numbers), unknown_of_parameter(0));
    for (int k = 0; k < n_species; ++k)
      {
        sources.push_back(list.extracted_from(network.sources[k]));
        losses.push_back(
          times_unknown(list.extracted_from(network.reactions[k]), Formula::unknown(k)));
        entries.push_back({k, k});
      }
    parameters = std::move(list.parameters);

    const std::set<int>  sinks = find_sinks_at_zero();
    std::vector<Pointer> formulas(2 * n_species);
    for (int k = 0; k < n_species; ++k)
      {
        sources[k]        = switched_above_zero(sources[k], sinks);
        losses[k]         = switched_above_zero(losses[k], sinks);
        const Pointer net = formulas[k] = with_ramps(net_of(sources[k], losses[k]), {n_species});
        has_switches = has_switches || unknowns_in(*net).count(RampInputs{n_species}.width()) > 0;
        has_thresholds =
          has_thresholds || unknowns_in(*net).count(RampInputs{n_species}.rounding()) > 0;
        formulas[n_species + k] = derivative_of(net, k);
        acts_on_itself.push_back(unknowns_in(*net).count(k) > 0);
        for (const int other : unknowns_in(*net))
          if (other < n_species && other != k)
            {
              entries.push_back({k, other});
              formulas.push_back(derivative_of(net, other));
            }
      }
    for (std::size_t entry = 0; entry < entries.size(); ++entry)
      {
        columns[entries[entry].column].push_back(static_cast<int>(entry));
        const std::set<int> named = unknowns_in(*formulas[n_species + entry]);
        is_linear                 = is_linear && (named.empty() || *named.begin() >= n_species);
      }
    program.emplace(formulas, unknown_of_parameter(parameters.size()), most_points);
    results.resize(formulas.size() * most_points);
    set_smoothing(0);
  }

  void
  Kinetics::set_smoothing(const double smoothing)
  {

    constexpr double most_rounding = 1. / 16;
    const double     width = std::max(threshold::width_of_switch, smoothing / most_rounding);
    std::fill_n(program->unknown(RampInputs{n_species}.width()), most_points, width);
    std::fill_n(program->unknown(RampInputs{n_species}.rounding()), most_points, smoothing / width);
  }

  std::set<int>
  Kinetics::find_sinks_at_zero() const
  {
    std::set<int> sinks;
    for (int k = 0; k < n_species; ++k)
      {
        const auto at_zero = [k](const Pointer &formula) {
          return substituted(formula,
                             [k](const Pointer &branch) {
                               return branch->operation != Operation::variable ?
                                        nullptr :
                                        Formula::constant(
                                          branch->index == Formula::first_unknown + k ? 0 : 1);
                             })
            ->number;
        };
        const Pointer net = difference_of(sources[k], losses[k]);
        if (at_zero(net) < std::min(at_zero(switched_above_zero(net, {k})), 0.))
          sinks.insert(k);
      }
    return sinks;
  }

  void
  Kinetics::set_scale(const int species, const double scale, const Range &bounds)
  {
    assert(scale > 0);
    scales[species]            = scale;
    floors[species]            = bounds.lower >= 0 ? least_share * scale : -infinity;
    bounds_of_species[species] = bounds;
    std::fill_n(program->unknown(RampInputs{n_species}.size(species)), most_points, scale);
  }

  void
  Kinetics::evaluate(const int n_points)
  {
    for (int k = 0; k < n_species; ++k)
      std::transform(value(k), value(k) + n_points, program->unknown(k),
                     [floor = floors[k], range = clipping_range(k)](const double u) {
                       return std::min(std::max(u < floor ? 0 : u, range.lower), range.upper);
                     });
    program->run(n_points);

    double sum = 0;
    for (std::size_t i = 0; i < n_species + entries.size(); ++i)
      {
        std::copy_n(program->result(i), n_points, &results[i * most_points]);
        sum += std::reduce(program->result(i), program->result(i) + n_points);
      }
    if (!std::isfinite(sum))
      step_off_zero(n_points);
    for (std::size_t entry = 0; entry < entries.size() && !refill_slopes.empty(); ++entry)
      for (int point = 0, k = entries[entry].column; point < n_points; ++point)
        if (value(k)[point] < floors[k])
          results[(n_species + entry) * most_points + point] =
            refill_slopes[entry * most_points + point];

    for (int k = 0; k < n_species; ++k)
      {
        std::array<double, most_points> beyond;
        std::array<double, most_points> kept;
        const double *const             u           = value(k);
        const double *const             own_slopes  = slope(k);
        const double                    floor       = floors[k];
        const double                    least_slope = is_clipped[k] ? 1 : -infinity;
        for (int point = 0; point < n_points; ++point)
          {
            beyond[point] = u[point] < floor ? u[point] : 0;
            kept[point] =
              std::min(-beyond[point], std::max(own_slopes[point], least_slope)) > 0 ? 0 : 1;
          }
        const Range range = clipping_range(k);
        for (int point = 0; point < n_points && is_clipped[k]; ++point)
          if (const double inside = std::min(std::max(u[point], range.lower), range.upper);
              inside != u[point] && inside != 0)
            {
              beyond[point] = u[point] - inside;
              kept[point]   = own_slopes[point] > 0 ? 0 : 1;
            }
        for (const int entry : columns[k])
          {
            double *__restrict slopes = &results[(n_species + entry) * most_points];
            double *__restrict rates  = &results[entries[entry].row * most_points];
            for (int point = 0; point < n_points; ++point)
              {
                slopes[point] *= kept[point];
                rates[point] += slopes[point] * beyond[point];
              }
          }
      }
  }

  /// A slope that is not a number is an infinite one times 0, and must stay 0 so that it seeds
  /// nothing.
  void
  Kinetics::step_off_zero(const int n_points)
  {
    for (int k = 0; k < n_species; ++k)
      std::transform(value(k), value(k) + n_points, program->unknown(k),
                     [floor = floors[k], range = clipping_range(k)](const double u) {
                       return std::max(std::min(std::max(u, range.lower), range.upper), floor);
                     });
    program->run(n_points);
    for (std::size_t i = 0; i < n_species + entries.size(); ++i)
      for (int point = 0; point < n_points; ++point)
        if (double &result = results[i * most_points + point]; !std::isfinite(result))
          {
            const double nearby = program->result(i)[point];
            result = i < std::size_t(n_species) || (std::isinf(result) && std::isfinite(nearby)) ?
                       nearby :
                       0;
          }
  }

  void
  Kinetics::find_round_off(const int n_points, std::vector<double> &errors) const
  {
    for (int k = 0; k < n_species; ++k)
      for (int point = 0; point < n_points; ++point)
        errors[k * most_points + point] = rounded_rates * std::abs(rate(k)[point]);
    for (std::size_t entry = 0; entry < entries.size(); ++entry)
      {
        double *__restrict own = &errors[entries[entry].row * most_points];
        const double *u        = &values[entries[entry].column * most_points];
        for (int point = 0; point < n_points; ++point)
          own[point] += rounded_rates * std::abs(slope(entry)[point] * u[point]);
      }
  }
} // namespace leeward
