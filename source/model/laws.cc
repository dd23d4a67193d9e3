#include "base/text.h"
#include "base/thresholds.h"
#include "expression/calculus.h"
#include "mesh/mesh.h"
#include "model/increasing_root.h"
#include "model/laws.h"

namespace leeward
{
  namespace
  {
    /// Values this close, relative to their size, are too close for secants between them.
    constexpr double narrow_range = 1e-6;

    /// A flux may fall by this much of its size, which is the round-off of a long formula.
    constexpr double rounded_law = 1e-13;

    /// A law jumps if it rises by this much of its range between two adjacent numbers.
    constexpr double jump_of_law = 1e-3;

    /// Newton's method takes no slope beyond this factor of the mean slope, either way.
    constexpr double extreme_slope = 1e8;

    /// Wave speeds that differ by this much of the fastest are equal, but for round-off.
    constexpr double same_wave_speed = 1e-6;

    /// Wave speeds that differ by less than this much of the fastest hardly form shocks.
    constexpr double nearly_linear_law = 0.02;

    /// Of the table that checks the laws and holds their speeds.
    constexpr int n_intervals = 1024;

    /// The speed is looked up at the ends of so many parts of a cell's data.
    constexpr int parts_of_data = 8;

    /// At degree 1 a shock spans about so many cells, and each cell sees only its part of the
    /// speeds.
    constexpr double cells_in_linear_shock = 6;

    constexpr std::size_t points_per_run = 64;

    double
    point_in(const Range &range, const double fraction)
    {
      return fraction < 1 ? range.lower + fraction * (range.upper - range.lower) : range.upper;
    }

    Range
    common_part(const Range &a, const Range &b)
    {
      return {std::max(a.lower, b.lower), std::min(a.upper, b.upper)};
    }

    bool
    is_narrow(const Range &range)
    {
      return !(range.upper - range.lower >
               narrow_range * range.magnitude() + threshold::vanishing_value);
    }

    /// In the program, u is followed by the competitors and then by the parameters.
    ParameterList
    parameter_list(const std::vector<int> &competitors)
    {
      std::map<int, int> numbers = {{0, 0}};
      for (const int species : competitors)
        numbers.emplace(1 + species, static_cast<int>(numbers.size()));
      return {numbers, static_cast<int>(numbers.size())};
    }

    /// The results are the members of LawValues, and then the slopes with the competitors.
    FormulaProgram
    program_of(const LawFormulas &formulas, const int n_competitors, ParameterList &list)
    {
      const Formula::Pointer        storage = list.extracted_from(formulas.storage);
      std::vector<Formula::Pointer> results = {storage, formulas.flux.formula,
                                               derivative_of(storage, 0),
                                               derivative_of(formulas.flux.formula, 0)};
      for (int competitor = 0; competitor < n_competitors; ++competitor)
        results.push_back(derivative_of(storage, 1 + competitor));
      return {results, 1 + n_competitors + static_cast<int>(list.parameters.size()),
              points_per_run};
    }

    /// Slopes that are of no use to Newton's method are replaced by those of `otherwise`.
    LawValues
    secant(const LawValues &a, const LawValues &b, const double width, const LawValues &otherwise)
    {
      const auto usable = [](const double slope, const double other) {
        return slope > 0 && slope < infinity ? slope : other;
      };
      return {0, 0, usable((b.storage - a.storage) / width, otherwise.storage_slope),
              usable((b.flux - a.flux) / width, otherwise.flux_slope)};
    }
  } // namespace

  Laws::Laws(const LawFormulas &formulas, const Mesh &mesh)
    : Laws(formulas, mesh, parameter_list(formulas.competitors()))
  {
  }

  Laws::Laws(const LawFormulas &formulas, const Mesh &mesh, ParameterList list)
    : competitors(formulas.competitors())
    , formulas(formulas)
    , program(program_of(formulas, static_cast<int>(competitors.size()), list))
    , n_nodes(mesh.element.n_nodes)
    , inputs(competitors.size())
  {
    mesh.communicator.together([&] {
      for (const Expression &parameter : list.parameters)
        inputs.push_back({std::make_shared<const std::vector<double>>(
                            Sampler(parameter, mesh.nodes()).finite_values(0)),
                          n_nodes});
    });
    choose_materials(mesh);

    // Otherwise the arrival of a competitor would make mass of this species, or ask for some.
    for (std::size_t material = 0; material < materials.size(); ++material)
      for (std::size_t competitor = 0; competitor < competitors.size(); ++competitor)
        {
          load_material(material);
          const double alone                                 = exactly_at(0).storage;
          *program.unknown(1 + static_cast<int>(competitor)) = 1;
          if (std::abs(exactly_at(0).storage - alone) > 0)
            throw formulas.storage.error("must not depend on other species where u = 0");
        }
  }

  /// Ties are decided by the other parameters, so that the choice does not depend on the ranks.
  void
  Laws::choose_materials(const Mesh &mesh)
  {
    const std::vector<Input>      parameters(inputs.begin() + competitors.size(), inputs.end());
    std::set<std::vector<double>> chosen;
    for (std::size_t leading = 0; leading < parameters.size(); ++leading)
      for (const double side : {-1., 1.})
        {
          std::vector<double> material(parameters.size());
          std::vector<bool>   is_left_out(parameters[0].values->size());
          for (std::size_t count = 0; count < parameters.size(); ++count)
            {
              const std::size_t          which  = (leading + count) % parameters.size();
              const std::vector<double> &values = *parameters[which].values;
              double                     best   = -infinity;
              for (std::size_t i = 0; i < values.size(); ++i)
                best = is_left_out[i] ? best : std::max(best, side * values[i]);
              material[which] = side * mesh.communicator.max(best);
              for (std::size_t i = 0; i < values.size(); ++i)
                is_left_out[i] = is_left_out[i] || values[i] != material[which];
            }
          chosen.insert(material);
        }
    materials.assign(chosen.begin(), chosen.end());
    materials.resize(std::max<std::size_t>(materials.size(), 1));
  }

  void
  Laws::show_competitor(const std::size_t index, std::vector<double> values, const int per_cell)
  {
    inputs[index] = {std::make_shared<const std::vector<double>>(std::move(values)), per_cell};
  }

  void
  Laws::load_material(const std::size_t material) const
  {
    for (std::size_t i = 0; i < inputs.size(); ++i)
      std::fill_n(program.unknown(1 + static_cast<int>(i)), points_per_run,
                  i < competitors.size() ? 0 : materials[material][i - competitors.size()]);
  }

  void
  Laws::load(const Places &places, const int count) const
  {
    if (places.cell < 0)
      return load_material(typical_material);
    for (std::size_t input = 0; input < inputs.size(); ++input)
      {
        const auto &[values, per_cell] = inputs[input];
        double *const loaded           = program.unknown(1 + static_cast<int>(input));
        for (int i = 0; i < count; ++i)
          {
            const Places place = places.from(i);
            loaded[i] =
              values ? (*values)[std::size_t(place.cell) * per_cell + place.first % per_cell] : 0;
          }
      }
  }

  LawValues
  Laws::exactly_at(const double u) const
  {
    // Round-off may put the end of a law's range just outside it, as in (1 - (u - 0.2) / 0.6)^1.5.
    LawValues laws;
    for (const double nudge : {0., -threshold::rounded_value, threshold::rounded_value})
      {
        *program.unknown(0) = u + nudge * u;
        program.run(1);
        laws = {*program.result(0), *program.result(1), *program.result(2), *program.result(3)};
        if (!std::isnan(laws.storage + laws.flux))
          break;
      }
    return laws;
  }

  double
  Laws::flux_of_datum(const double u) const
  {
    return exactly_at(u).flux;
  }

  std::vector<LawValues>
  Laws::tabulate(const Range &values) const
  {
    std::vector<LawValues> table(n_intervals + 1);
    for (int i = 0; i <= n_intervals; ++i)
      table[i] = exactly_at(point_in(values, double(i) / n_intervals));
    return table;
  }

  void
  Laws::check(const Range &values) const
  {
    const Range range = common_part(values, domain);
    if (!(range.lower <= range.upper) || !std::isfinite(range.upper - range.lower))
      return;
    for (std::size_t material = 0; material < materials.size(); ++material)
      {
        load_material(material);
        check_material(range);
      }
  }

  void
  Laws::check_material(const Range &range) const
  {
    const std::vector<LawValues> table = tabulate(range);
    const auto        u_of = [&](const int i) { return point_in(range, double(i) / n_intervals); };
    const std::string within =
      ", within the bounds [" + rounded(domain.lower) + ", " + rounded(domain.upper) + "]" +
      (competitors.empty() ? "" : " and with the other species at 0") +
      (std::isfinite(domain.upper - domain.lower) ?
         "" :
         "; if u cannot get there, give Limiter/Lower bound and Limiter/Upper bound");

    for (const auto &[formula, law] : {std::pair(&formulas.storage, &LawValues::storage),
                                       std::pair(&formulas.flux, &LawValues::flux)})
      {
        Range all;
        for (int i = 0; i <= n_intervals; ++i)
          {
            if (!std::isfinite(table[i].*law))
              throw formula->error("is not finite at u = " + rounded(u_of(i)) + within);
            all.include(table[i].*law);
          }
        if (is_narrow(range))
          continue;

        const auto rise = [&, law = law](const int i) { return table[i + 1].*law - table[i].*law; };
        int        steepest = 0;
        for (int i = 0; i < n_intervals; ++i)
          {
            if (law == &LawValues::storage && rise(i) <= 0)
              throw formula->error("must increase, but does not at u = " + rounded(u_of(i), 4) +
                                   within);
            if (rise(i) < -rounded_law * all.magnitude())
              throw formula->error("must not decrease, but does at u = " + rounded(u_of(i), 4) +
                                   within);
            steepest = rise(i) > rise(steepest) ? i : steepest;
          }
        if (!is_narrow(all))
          refuse_jump(*formula, law, {u_of(steepest), u_of(steepest + 1)}, all.upper - all.lower);
      }
  }

  void
  Laws::check_beside_competitors(const std::vector<double> &values) const
  {
    std::vector<double> larger = values;
    for (double &value : larger)
      value += std::max(std::abs(value), typical_value()) / n_intervals;
    const std::vector<double> stored = to_storage(values);
    larger                           = to_storage(std::move(larger));
    for (std::size_t i = 0; i < values.size(); ++i)
      if (larger[i] < stored[i])
        throw formulas.storage.error("must increase, but does not at u = " + rounded(values[i], 4) +
                                     ", beside the other species that it names");
  }

  /// Follows the steeper half of the interval, until the rise is small or cannot be split.
  void
  Laws::refuse_jump(const Expression &formula,
                    double LawValues::*law,
                    Range              interval,
                    const double       whole_rise) const
  {
    for (Range ends = {exactly_at(interval.lower).*law, exactly_at(interval.upper).*law};
         ends.upper - ends.lower > jump_of_law * whole_rise;)
      {
        const double middle = (interval.lower + interval.upper) / 2;
        if (middle == interval.lower || middle == interval.upper)
          throw formula.error("must be continuous, but jumps at u = " +
                              rounded(std::abs(middle) < threshold::vanishing_value ? 0 : middle) +
                              "; spread the jump over a small interval");
        const double value                           = exactly_at(middle).*law;
        const bool   is_above                        = ends.upper - value > value - ends.lower;
        (is_above ? interval.lower : interval.upper) = middle;
        (is_above ? ends.lower : ends.upper)         = value;
      }
  }

  void
  Laws::cover(const Range &bounds, const Range &values)
  {
    const Range inside = {
      std::clamp(std::min(values.lower, bounds.upper), bounds.lower, infinity),
      std::clamp(std::max(values.upper, bounds.lower), -infinity, bounds.upper)};
    if (std::tie(bounds.lower, bounds.upper, inside.lower, inside.upper) ==
        std::tie(domain.lower, domain.upper, occurring.lower, occurring.upper))
      return;
    domain              = bounds;
    occurring           = {};
    const Range checked = {std::isfinite(bounds.lower) ? bounds.lower : inside.lower,
                           std::isfinite(bounds.upper) ? bounds.upper : inside.upper};
    check(checked);
    check(inside);
    occurring = inside;

    // Without a range of values, the slopes come from wherever the bounds let u go.
    const double unit = inside.magnitude() > threshold::vanishing_value ? inside.magnitude() : 1;
    const Range  span =
      is_narrow(inside) ? common_part(bounds, {inside.lower - unit, inside.upper + unit}) : inside;
    const double width     = (span.upper - span.lower) / n_intervals;
    const auto   speeds_of = [&](const std::vector<LawValues> &laws) {
      std::vector<double> found;
      for (int i = 0; i < n_intervals && !is_narrow(inside); ++i)
        found.push_back((laws[i + 1].flux - laws[i].flux) /
                          (laws[i + 1].storage - laws[i].storage));
      return found;
    };

    std::vector<LawValues> table;
    fastest            = 0;
    has_monotone_speed = true;
    for (std::size_t material = 0; material < materials.size(); ++material)
      {
        load_material(material);
        std::vector<LawValues> own        = tabulate(span);
        std::vector<double>    own_speeds = speeds_of(own);
        const double own_fastest          = largest_magnitude(own_speeds.data(), own_speeds.size());
        Range        changes              = {0, 0};
        for (std::size_t i = 1; i < own_speeds.size(); ++i)
          changes.include(own_speeds[i] - own_speeds[i - 1]);
        const bool is_monotone =
          std::min(changes.upper, -changes.lower) <= same_wave_speed * own_fastest;
        const bool stores_most = table.empty() || own.back().storage - own.front().storage >
                                                    table.back().storage - table.front().storage;
        if (has_monotone_speed && (stores_most || !is_monotone))
          speeds = std::move(own_speeds);
        if (stores_most)
          {
            typical_material = material;
            table            = std::move(own);
          }
        has_monotone_speed = has_monotone_speed && is_monotone;
        fastest            = std::max(fastest, own_fastest);
      }
    all_speeds = {};
    for (const double speed : speeds)
      all_speeds.include(speed);

    load_material(typical_material);
    const LawValues first = exactly_at(inside.lower);
    const LawValues last  = exactly_at(inside.upper);
    sizes                 = secant(table.front(), table.back(), n_intervals * width, {});
    sizes.storage         = Range{first.storage, last.storage}.magnitude();
    sizes.flux            = Range{first.flux, last.flux}.magnitude();

    const LawValues flat = {0, 0, sizes.storage_slope, sizes.flux_slope / extreme_slope};
    below = secant(exactly_at(checked.lower), exactly_at(checked.lower + width), width, flat);
    above = secant(exactly_at(checked.upper - width), exactly_at(checked.upper), width, flat);
  }

  void
  Laws::complete(const double u, LawValues &laws, const Places &place) const
  {
    const double inside = std::min(std::max(u, domain.lower), domain.upper);
    if (std::isnan(laws.storage + laws.flux))
      {
        load(place, 1);
        const LawValues nudged = exactly_at(inside);
        laws.storage           = nudged.storage;
        laws.flux              = nudged.flux;
      }

    const LawValues &line = u < (occurring.lower + occurring.upper) / 2 ? below : above;
    if (u != inside)
      laws = {laws.storage + (u - inside) * line.storage_slope,
              laws.flux + (u - inside) * line.flux_slope, line.storage_slope, line.flux_slope};
    if (std::isnan(laws.storage_slope))
      laws.storage_slope = line.storage_slope;
    if (std::isnan(laws.flux_slope))
      laws.flux_slope = line.flux_slope;
  }

  void
  Laws::evaluate(const double     *u,
                 const std::size_t count,
                 LawValues        *results,
                 const Places     &places) const
  {
    const auto usable = [](const double slope, const double mean) {
      return std::min(std::max(slope, mean * (1 / extreme_slope)), mean * extreme_slope);
    };
    double       *inside         = program.unknown(0);
    const double *storages       = program.result(0);
    const double *fluxes         = program.result(1);
    const double *storage_slopes = program.result(2);
    const double *flux_slopes    = program.result(3);
    for (const double *const end = u + count; u < end;)
      {
        const int n_points = static_cast<int>(std::min<std::size_t>(end - u, points_per_run));
        for (int i = 0; i < n_points; ++i)
          inside[i] = std::min(std::max(u[i], domain.lower), domain.upper);
        const std::size_t done = count - (end - u);
        if (varies())
          load(places.from(done), n_points);
        program.run(n_points);
        bool is_regular = true;
        for (int i = 0; i < n_points; ++i)
          {
            results[i] = {storages[i], fluxes[i], usable(storage_slopes[i], sizes.storage_slope),
                          usable(flux_slopes[i], sizes.flux_slope)};
            is_regular &= inside[i] == u[i] &&
                          !std::isnan(storages[i] + fluxes[i] + storage_slopes[i] + flux_slopes[i]);
          }
        for (int i = 0; i < n_points && !is_regular; ++i)
          complete(u[i], results[i], places.from(done + i));
        u += n_points;
        results += n_points;
      }
  }

  void
  Laws::evaluate_competition(const std::size_t index,
                             const double     *u,
                             const std::size_t count,
                             double           *slopes,
                             const Places     &places) const
  {
    for (std::size_t first = 0; first < count; first += points_per_run)
      {
        const int n_points = static_cast<int>(std::min(count - first, points_per_run));
        for (int i = 0; i < n_points; ++i)
          program.unknown(0)[i] = std::clamp(u[first + i], domain.lower, domain.upper);
        load(places.from(first), n_points);
        program.run(n_points);
        std::replace_copy_if(
          program.result(4 + index), program.result(4 + index) + n_points, slopes + first,
          [](const double slope) { return !std::isfinite(slope); }, 0.);
      }
  }

  double
  Laws::solve(const LawWeights &weights,
              const double      target,
              const double      guess,
              const Range      &bracket,
              const double      precision,
              const Places     &place) const
  {
    const double size = std::max(weights.sum(sizes, typical_value()), std::abs(target));
    return increasing_root(
      [&](const double u) {
        const LawValues laws = at(u, place);
        return std::pair(weights.sum(laws, u) - target, weights.slope(laws));
      },
      bracket, guess, std::max(precision, threshold::epsilon) * size, size / weights.slope(sizes));
  }

  void
  Laws::change_sums(const std::size_t count,
                    const LawWeights *weights,
                    const double     *from,
                    const LawValues  *laws_from,
                    const double     *changes,
                    const double      factor,
                    double           *u,
                    LawValues        *laws,
                    const Places     &places) const
  {
    // The tangent serves unless it misses by this much of the change. A root is found this closely.
    constexpr double poor_tangent = 0.5;
    constexpr double close_enough = 0.01;

    for (std::size_t i = 0; i < count; ++i)
      u[i] = from[i] + factor * changes[i] / weights[i].slope(laws_from[i]);
    evaluate(u, count, laws, places);
    for (std::size_t i = 0; i < count; ++i)
      {
        const double change = factor * changes[i];
        const double target = weights[i].sum(laws_from[i], from[i]) + change;
        const double size   = std::max(weights[i].sum(sizes, typical_value()), std::abs(target));
        if (!(std::abs(weights[i].sum(laws[i], u[i]) - target) <=
              poor_tangent * std::abs(change) + threshold::rounded_value * size))
          {
            u[i]    = solve(weights[i], target, from[i], unbounded,
                            close_enough * std::abs(change) / size, places.from(i));
            laws[i] = at(u[i], places.from(i));
          }
      }
  }

  std::vector<double>
  Laws::to_storage(std::vector<double> values, const int first_cell) const
  {
    LawValues laws[points_per_run];
    for (std::size_t first = 0; first < values.size(); first += points_per_run)
      {
        const std::size_t count = std::min(points_per_run, values.size() - first);
        evaluate(&values[first], count, laws, Places{first_cell, 0, n_nodes}.from(first));
        for (std::size_t i = 0; i < count; ++i)
          values[first + i] = laws[i].storage;
      }
    return values;
  }

  std::vector<double>
  Laws::from_storage(std::vector<double> values, const Range &bounds) const
  {
    // Nodes that follow each other tend to have like values.
    double      guess = occurring.lower <= occurring.upper ? occurring.lower : 0;
    const Range held  = storage_range(bounds);
    for (std::size_t i = 0; i < values.size(); ++i)
      guess = values[i] =
        solve({1, 0, 0}, values[i], guess,
              held.holds({values[i], values[i]}, threshold::rounded_value) ? bounds : unbounded, 0,
              Places{0, 0, n_nodes}.from(i));
    return values;
  }

  Range
  Laws::storage_range(const Range &values) const
  {
    Range stored;
    for (std::size_t material = 0; material < materials.size(); ++material)
      for (const double u : {values.lower, values.upper})
        {
          const double inside = std::clamp(u, domain.lower, domain.upper);
          load_material(material);
          stored.include(!std::isfinite(u) ?
                           u :
                           exactly_at(inside).storage +
                             (u - inside) * (u < inside ? below : above).storage_slope);
        }
    return stored;
  }

  double
  Laws::spread_of_speeds(const Range &values) const
  {
    if (!(all_speeds.upper > 0 && values.upper > values.lower))
      return 0;
    const double intervals_per_unit = n_intervals / (occurring.upper - occurring.lower);
    Range        found;
    for (int part = 0; part <= parts_of_data; ++part)
      {
        // Each speed belongs to the middle of its interval.
        const double u     = point_in(values, double(part) / parts_of_data);
        const double place = std::min(
          n_intervals - 1., std::max(0., (u - occurring.lower) * intervals_per_unit - 0.5));
        const int i = std::min(static_cast<int>(place), n_intervals - 2);
        found.include(speeds[i] + (place - i) * (speeds[i + 1] - speeds[i]));
      }
    return (found.upper - found.lower) /
           std::max(all_speeds.upper - all_speeds.lower, nearly_linear_law * all_speeds.upper);
  }

  double
  Laws::upwinding(const double spread, const int degree) const
  {
    if (has_monotone_speed)
      return 0;
    const double ramp =
      ((degree == 1 ? cells_in_linear_shock : 1) * spread - threshold::spread_without_upwinding) /
      (threshold::spread_with_full_upwinding - threshold::spread_without_upwinding);
    return most_upwinding * std::clamp(ramp, 0., 1.);
  }
} // namespace leeward
