#include "base/thresholds.h"
#include "expression/calculus.h"
#include "model/kinetics.h"

#include <cassert>

namespace leeward
{
  namespace
  {
    using Operation = Formula::Operation;
    using Pointer   = Formula::Pointer;

    /// A comparison with a species switches over this share of that species' size. A true jump
    /// would leave a sink that has used up its species without any solution.
    constexpr double width_of_switch = 1e-8;

    /// A positive species is evaluated at no less than this share of its size, where sqrt(u) has a
    /// finite slope and k / u a finite value.
    constexpr double least_share = 1e-30;

    /// A point has settled when no species changes by more than this share of its size.
    constexpr double settled_change = 1e-13;

    /// A gain and a loss that cancel leave this share of themselves.
    constexpr double rounded_rates = 8 * threshold::epsilon;

    /// After the first count of steps, one that turns back is cut to half of the step before.
    constexpr int plain_newton_steps = 12;
    constexpr int most_kinetic_steps = 120;

    /// The formula times an unknown. A reaction that is written as k / u gives k.
    Pointer
    times_unknown(const Pointer &formula, const Pointer &unknown)
    {
      const std::vector<Pointer> &operands = formula->operands;
      if (formula->operation == Operation::divide && are_equal(operands[1], unknown))
        return operands[0];
      if (formula->operation == Operation::choose)
        return Formula::make(Operation::choose, {operands[0], times_unknown(operands[1], unknown),
                                                 times_unknown(operands[2], unknown)});
      return product_of(formula, unknown);
    }

    /// Marks the branches that name any of these species. Returns whether the formula does.
    bool
    mark_branches_with(const std::map<int, int>  &species,
                       const Formula             &formula,
                       std::set<const Formula *> &marked)
    {
      bool names_one =
        formula.operands.empty() && species.count(formula.index - Formula::first_unknown) > 0;
      for (const Pointer &operand : formula.operands)
        names_one = mark_branches_with(species, *operand, marked) || names_one;
      if (names_one)
        marked.insert(&formula);
      return names_one;
    }

    /// For a formula whose species are the first unknowns. The unknowns that follow those are one
    /// over the width of each species' switches.
    Pointer
    with_ramps(const Pointer &formula, const int n_species)
    {
      const Pointer one  = Formula::constant(1);
      const Pointer zero = Formula::constant(0);
      return substituted(formula, [&](const Pointer &branch) -> Pointer {
        const Operation operation = branch->operation;
        if (!branch->is_condition() && operation != Operation::choose)
          return nullptr;
        std::vector<Pointer> ramps;
        for (const Pointer &operand : branch->operands)
          ramps.push_back(with_ramps(operand, n_species));

        const auto has_ramp = [&](const std::size_t i) {
          return branch->operands[i]->is_condition() && !are_equal(ramps[i], branch->operands[i]);
        };
        if (operation == Operation::choose && has_ramp(0))
          {
            const Pointer blend = sum_of(product_of(ramps[0], ramps[1]),
                                         product_of(difference_of(one, ramps[0]), ramps[2]));
            const auto    where = [&](const Pointer &end, const Pointer &there,
                                   const Pointer &elsewhere) {
              return Formula::make(
                   Operation::choose,
                   {Formula::make(Operation::equal, {ramps[0], end}), there, elsewhere});
            };
            return where(one, ramps[1], where(zero, ramps[2], blend));
          }
        if ((operation == Operation::logical_and || operation == Operation::logical_or) &&
            (has_ramp(0) || has_ramp(1)))
          return operation == Operation::logical_and ? product_of(ramps[0], ramps[1]) :
                                                       Formula::make(Operation::maximum, ramps);

        const std::set<int> named =
          operation == Operation::less || operation == Operation::less_equal ?
            unknowns_in(*branch) :
            std::set<int>();
        if (named.empty() || *named.begin() >= n_species)
          return Formula::make(operation, ramps);
        const bool    is_strict = operation == Operation::less;
        const Pointer height =
          product_of(difference_of(ramps[is_strict ? 1 : 0], ramps[is_strict ? 0 : 1]),
                     Formula::unknown(n_species + *named.begin()));
        const Pointer ramp = Formula::make(
          Operation::minimum, {Formula::make(Operation::maximum, {height, zero}), one});
        return is_strict ? ramp : difference_of(one, ramp);
      });
    }
  } // namespace

  Kinetics::Kinetics(const ReactionNetwork &network)
    : n_species(static_cast<int>(network.species.size()))
    , scales(n_species, 1.)
    , floors(n_species, -infinity)
    , matrix(std::size_t(n_species) * n_species)
    , changes(n_species)
  {
    std::map<int, int> number_of_species;
    for (int k = 0; k < n_species; ++k)
      number_of_species[network.species[k]] = k;
    const auto in_own_unknowns = [&](const Expression &entry) {
      std::set<const Formula *> with_members;
      mark_branches_with(number_of_species, *entry.formula, with_members);
      return substituted(entry.formula, [&](const Pointer &branch) -> Pointer {
        if (with_members.count(branch.get()) > 0)
          return branch->operands.empty() ?
                   Formula::unknown(number_of_species[branch->index - Formula::first_unknown]) :
                   nullptr;
        if (branch->variables == 0)
          return branch;
        const std::size_t place =
          std::find_if(parameters.begin(), parameters.end(),
                       [&](const Expression &known) { return are_equal(known.formula, branch); }) -
          parameters.begin();
        if (place == parameters.size())
          parameters.push_back(entry.with_formula(branch));
        return Formula::unknown(2 * n_species + static_cast<int>(place));
      });
    };

    std::vector<Pointer> results(2 * n_species);
    for (int k = 0; k < n_species; ++k)
      {
        results[k]             = with_ramps(in_own_unknowns(network.sources[k]), n_species);
        results[n_species + k] = with_ramps(
          times_unknown(in_own_unknowns(network.reactions[k]), Formula::unknown(k)), n_species);
        const Pointer net = difference_of(results[k], results[n_species + k]);
        for (const int other : unknowns_in(*net))
          if (other < n_species)
            {
              slopes.push_back({k, other});
              results.push_back(derivative_of(net, other));
            }
      }
    program.emplace(results, 2 * n_species + static_cast<int>(parameters.size()), most_points);
  }

  void
  Kinetics::set_scale(const int species, const double scale, const bool is_positive)
  {
    assert(scale > 0);
    scales[species] = scale;
    floors[species] = is_positive ? least_share * scale : -infinity;
    std::fill_n(program->unknown(n_species + species), most_points, 1 / (width_of_switch * scale));
  }

  void
  Kinetics::evaluate(const Points &points, const bool with_floors)
  {
    for (int k = 0; k < n_species; ++k)
      std::transform(points.values[k], points.values[k] + points.count, program->unknown(k),
                     [floor = with_floors ? floors[k] : -infinity](const double value) {
                       return std::max(value, floor);
                     });
    for (std::size_t i = 0; i < parameters.size(); ++i)
      std::copy_n(points.parameters[i], points.count,
                  program->unknown(2 * n_species + static_cast<int>(i)));
    program->run(points.count);
  }

  void
  Kinetics::solve_with_factors(std::vector<double> &vector) const
  {
    const int n = n_species;
    for (int row = 1; row < n; ++row)
      for (int column = 0; column < row; ++column)
        vector[row] -= matrix[row * n + column] * vector[column];
    for (int row = n - 1; row >= 0; --row)
      {
        for (int column = row + 1; column < n; ++column)
          vector[row] -= matrix[row * n + column] * vector[column];
        vector[row] *= matrix[row * n + row];
      }
  }

  void
  Kinetics::find_step(const Points                      &points,
                      const int                          point,
                      const std::vector<const double *> &rates_d,
                      const std::vector<const double *> &targets)
  {
    const int n = n_species;
    std::fill(matrix.begin(), matrix.end(), 0.);
    for (std::size_t i = 0; i < slopes.size(); ++i)
      if (const double slope = program->result(2 * n + i)[point]; std::isfinite(slope))
        matrix[slopes[i].row * n + slopes[i].column] = -slope;
    for (int k = 0; k < n; ++k)
      changes[k] =
        net_rate(k, point) + rates_d[k][point] * (targets[k][point] - points.values[k][point]);

    // Below its floor, a species that multiplies would run away if its rates went on.
    for (int column = 0; column < n; ++column)
      if (const double below = points.values[column][point] - floors[column]; below < 0)
        {
          const bool grows = matrix[column * n + column] < 0;
          for (int row = 0; row < n; ++row)
            {
              matrix[row * n + column] = grows ? 0 : matrix[row * n + column];
              changes[row] -= matrix[row * n + column] * below;
            }
        }

    residuals = changes;

    // Growth that outruns the step gives a pivot that would send Newton's method the wrong way.
    for (int pivot = 0; pivot < n; ++pivot)
      {
        double &diagonal = matrix[pivot * n + pivot];
        diagonal += rates_d[pivot][point];
        diagonal = 1 / (diagonal > 0 ? diagonal : rates_d[pivot][point]);
        for (int row = pivot + 1; row < n; ++row)
          if (const double factor = matrix[row * n + pivot] *= diagonal; factor != 0)
            for (int column = pivot + 1; column < n; ++column)
              matrix[row * n + column] -= factor * matrix[pivot * n + column];
      }
    solve_with_factors(changes);
  }

  bool
  Kinetics::settle(const Points                      &points,
                   const std::vector<const double *> &rates_d,
                   const std::vector<const double *> &targets,
                   const std::vector<double *>       &stiffnesses)
  {
    std::array<bool, most_points> has_settled = {};
    std::vector<double>           last_changes(std::size_t(points.count) * n_species);
    std::vector<double>           gross(n_species);
    int                           n_open = points.count;
    for (int step = 0; step < most_kinetic_steps && n_open > 0; ++step)
      {
        evaluate(points);
        for (int point = 0; point < points.count; ++point)
          {
            if (has_settled[point])
              continue;
            find_step(points, point, rates_d, targets);
            has_settled[point] = true;

            // The round-off of the largest terms reaches all species, through the one with the
            // least d.
            double least_rate = infinity;
            for (const double *rates : rates_d)
              least_rate = std::min(least_rate, rates[point]);
            std::fill(gross.begin(), gross.end(), 0.);
            for (std::size_t i = 0; i < slopes.size(); ++i)
              if (const double term = std::abs(program->result(2 * n_species + i)[point] *
                                               points.values[slopes[i].column][point]);
                  term < infinity &&
                  points.values[slopes[i].column][point] > floors[slopes[i].column])
                gross[slopes[i].row] += term;
            for (int k = 0; k < n_species; ++k)
              {
                double &value  = points.values[k][point];
                double &last   = last_changes[point * n_species + k];
                double  change = changes[k];

                // On an infinite slope a value grows by tiny steps, each many times itself.
                const double least = settled_change * std::max(scales[k], std::abs(value)) +
                                     rounded_rates * gross[k] / least_rate;
                if (!(std::abs(change) <= least) ||
                    (std::abs(change) > std::abs(value) &&
                     std::abs(residuals[k]) > least * rates_d[k][point]))
                  has_settled[point] = false;
                if (step > plain_newton_steps && change * last < 0)
                  change = std::clamp(change, -std::abs(last) / 2, std::abs(last) / 2);

                // A rate that saturates is steepest at 0, and its tangent leads far beyond.
                const bool crosses = value > floors[k] && value + change < floors[k];
                has_settled[point] = has_settled[point] && !crosses;
                last               = crosses ? floors[k] - value : change;
                value              = crosses ? floors[k] : value + change;
              }
            if (!has_settled[point] && step + 1 < most_kinetic_steps)
              continue;

            n_open -= has_settled[point] ? 1 : 0;
            for (int k = 0; k < n_species; ++k)
              {
                std::fill(changes.begin(), changes.end(), 0.);
                changes[k] = 1;
                solve_with_factors(changes);
                const double stiffness = 1 / changes[k] - rates_d[k][point];
                stiffnesses[k][point]  = stiffness > 0 ? stiffness : 0;
              }
          }
      }
    return n_open == 0;
  }
} // namespace leeward
