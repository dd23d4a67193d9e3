#include "base/thresholds.h"
#include "scheme/batch/simd.h"
#include "solve/krylov_solvers.h"
#include "solve/network/instabilities.h"
#include "solve/network/network_newton.h"

namespace leeward
{
  namespace
  {
    /// A linear solve leaves at most the first share of its step. It aims at the second share of
    /// what the rates will miss their tangents by, and at the third share of the tolerance.
    constexpr double loosest_linear_solve = 0.01;
    constexpr double share_of_miss        = 0.2;
    constexpr double share_of_tolerance   = 0.5;

    /// One cycle of GMRES aims no lower than this, since its recurrence then follows round-off.
    constexpr double finest_cycle = 1e-11;

    /// With laws, the preconditioner is built anew after a step of this share of a species' size.
    constexpr double moving_step = 0.01;

    /// After so many steps that have not got smaller, the iteration has failed.
    constexpr int longest_stall = 8;

    /// After so many, it begins a SmoothingPath if the rates have thresholds.
    constexpr int stall_before_smoothing = 3;

    /// A step has got smaller if it is below this share of the smallest so far.
    constexpr double smaller_step = 0.7;

    /// From this NetworkRates::stiffness on, a linear solve ends with
    /// NetworkPreconditioner::smooth().
    constexpr double stiff_rates = 1e3;

    /// The refills are frozen once a step is below this share of the values, if the rates are stiff
    /// or the step is above the second share of the one before.
    constexpr double near_solution    = 0.03;
    constexpr double poor_contraction = 0.3;

    constexpr int most_halvings_of_step = 30;
  } // namespace

  NetworkNewton::NetworkNewton(NetworkMatrix        &matrix,
                               std::deque<Member>   &members,
                               NetworkRates         &rates,
                               const SolverSetup    &setup,
                               std::function<void()> show_competitors)
    : changes(members.size())
    , matrix(matrix)
    , members(members)
    , rates(rates)
    , preconditioner(matrix)
    , communicator(setup.mesh.communicator)
    , kernels(setup.cell_kernels)
    , most_iterations(setup.settings.maximum_iterations)
    , show_competitors(std::move(show_competitors))
    , gmres(communicator, kernels)
    , residuals(members.size())
    , round_off(members.size())
  {
  }

  NetworkNewton::Sizes
  NetworkNewton::measure(const bool are_pending) const
  {
    const std::size_t   n = members.size();
    std::vector<double> squares(3 * n);
    for (std::size_t k = 0; k < n; ++k)
      {
        using Array          = Eigen::Map<const Eigen::ArrayXd>;
        const Member &member = members[k];
        const auto    size   = static_cast<Eigen::Index>(changes[k].size());
        const Array   change(changes[k].data(), size);
        const double  unit = 1 / rates.kinetics.scale(static_cast<int>(k));
        const auto values  = Array(member.values().data(), size) + (are_pending ? 1. : 0.) * change;
        squares[k]         = (unit * values).square().sum();
        squares[n + k]     = (unit * (values - Array(member.anchor.data(), size))).square().sum();
        squares[2 * n + k] =
          member.significances.empty() ?
            (unit * change).square().sum() :
            (unit * change * Array(member.significances.data(), size)).square().sum();
      }
    communicator.reduce(squares, MPI_SUM);
    for (std::size_t i = 0; i < squares.size(); ++i)
      squares[i] = rates.kinetics.scale(static_cast<int>(i % n)) * std::sqrt(squares[i]);
    const auto part = [&](const int which) {
      return std::vector(&squares[which * n], &squares[which * n] + n);
    };
    return {part(0), part(1), part(2)};
  }

  std::vector<double>
  NetworkNewton::allowances(const Sizes &sizes, const Aim &aim) const
  {
    std::vector<double> allowed(members.size());
    for (std::size_t k = 0; k < allowed.size(); ++k)
      allowed[k] = std::max({aim.of_change * sizes.distances[k],
                             std::max(aim.of_size, threshold::rounded_solution) * sizes.values[k],
                             round_off[k]});
    return allowed;
  }

  SpeciesVectors
  NetworkNewton::weigh_unknowns(const std::vector<double> &units) const
  {
    SpeciesVectors weights(members.size());
    for (const int k : matrix.moving)
      weights[k] = members[k].significances;
    for (std::size_t entry = members.size();
         entry < rates.slopes.size() && !rates.kinetics.is_linear; ++entry)
      if (const auto [row, column] = rates.kinetics.entries[entry];
          !members[row].moves && members[column].moves)
        {
          const double               time_rate  = members[row].time_rate();
          const std::vector<double> &capacities = members[row].capacities();
          weights[column].resize(capacities.size(), 1.);
          for (std::size_t i = 0; i < capacities.size(); ++i)
            weights[column][i] = std::max(
              weights[column][i], units[column] / units[row] * std::abs(rates.slopes[entry][i]) /
                                    (time_rate * capacities[i] + std::abs(rates.slopes[row][i])));
        }
    return weights;
  }

  double
  NetworkNewton::solve_linearized(const std::vector<double> &units,
                                  const double               target,
                                  SolveReport               &report)
  {
    const std::size_t    size        = members[0].masses.size();
    const SpeciesVectors all_weights = weigh_unknowns(units);
    const auto pack = [&](const SpeciesVectors &vectors, const double factor, double *packed) {
      for (const int k : matrix.moving)
        {
          const std::vector<double> &weights = all_weights[k];
          const double               scale   = factor / units[k];
          for (std::size_t i = 0; i < size; ++i)
            packed[i] = scale * vectors[k][i] * (weights.empty() ? 1 : weights[i]);
          packed += size;
        }
    };
    const auto unpack = [&](const double *packed, const double factor, SpeciesVectors &vectors) {
      for (const int k : matrix.moving)
        {
          const std::vector<double> &weights = all_weights[k];
          const double               scale   = factor * units[k];
          vectors[k].resize(size);
          for (std::size_t i = 0; i < size; ++i)
            vectors[k][i] = weights.empty() ? scale * packed[i] : scale * packed[i] / weights[i];
          packed += size;
        }
    };

    SpeciesVectors        unknowns(members.size());
    SpeciesVectors        rows(members.size());
    const Gmres::Operator preconditioned = [&](const double *vector, double *product) {
      unpack(vector, 1, unknowns);
      for (const int k : matrix.moving)
        rows[k].assign(size, 0.);
      matrix.subtract_product(unknowns, rows);
      preconditioner.apply(rows);
      pack(rows, -1, product);
    };

    std::vector<double> correction(matrix.moving.size() * size);
    pack(changes, 1, correction.data());
    const double first_error = euclidean_norm(communicator, correction);
    if (!(first_error > 0 && first_error < infinity))
      return first_error;

    const int           basis_size = std::max(krylov_basis_size(*members[0].system) /
                                                static_cast<int>(std::sqrt(matrix.moving.size())),
                                              20);
    std::vector<double> solution(correction.size());
    double              error = first_error;
    for (int spent = 0;;)
      {
        for (double &value : correction)
          value *= 1 / error;
        const double         aim = std::clamp(target / error, finest_cycle, spent == 0 ? 0.5 : 1.);
        const Gmres::Outcome cycle = gmres.solve(
          preconditioned, aim, std::min(basis_size, most_iterations - spent), correction);
        spent += cycle.iterations;
        report.iterations += cycle.iterations;
        for (std::size_t i = 0; i < solution.size(); ++i)
          solution[i] += error * correction[i];
        unpack(solution.data(), 1, changes);

        // A preconditioner that has missed most of the step misses as much of the error.
        const double before = std::exchange(error, error * cycle.residual);
        if (cycle.residual <= aim || spent >= most_iterations || !(error < 0.9 * before))
          return error * std::max(euclidean_norm(communicator, solution) / first_error, 1.);

        for (const int k : matrix.moving)
          rows[k] = residuals[k];
        matrix.subtract_product(changes, rows);
        preconditioner.apply(rows);
        pack(rows, 1, correction.data());
        error = euclidean_norm(communicator, correction);
        if (!(error > target))
          return error;
      }
  }

  bool
  NetworkNewton::linearize(const Aim &aim, const bool have_moved, const bool is_first)
  {
    show_competitors();
    for (std::size_t k = 0; k < members.size(); ++k)
      {
        members[k].linearize(residuals[k]);
        std::transform(residuals[k].begin(), residuals[k].end(), rates.gains[k].begin(),
                       residuals[k].begin(), std::plus<>());
      }
    if (is_first && aim.unstable_share > 0)
      find_instabilities(members, rates, aim.unstable_share, unstable);
    if (const bool outruns = hold_back_growth(members, rates, residuals);
        aim.follows_growth && communicator.any(outruns))
      return false;
    const std::vector<Expression> &parameters = rates.kinetics.parameters;
    std::vector<long>              versions;
    if (rates.are_linear() && !has_laws && members[0].relaxation == 0 &&
        std::none_of(parameters.begin(), parameters.end(),
                     std::mem_fn(&Expression::depends_on_time)))
      for (const Member &member : members)
        versions.push_back(member.n_preparations);
    if (std::exchange(lasting_matrix, versions) != versions || versions.empty())
      {
        matrix.update();
        preconditioner.update(have_moved);
      }
    matrix.reduce(residuals);
    return true;
  }

  std::vector<double>
  NetworkNewton::find_step(const Aim &aim, const Progress &last, SolveReport &report)
  {
    for (const int k : matrix.moving)
      changes[k] = residuals[k];
    preconditioner.apply(changes);
    matrix.complete(changes, &residuals);

    // A species that nothing has reached yet takes the unit of the largest.
    const Sizes         guessed = measure(true);
    std::vector<double> units   = allowances(guessed, aim);
    const double        largest =
      std::max(largest_magnitude(units.data(), units.size()), threshold::vanishing_value);
    double foreseen = 0;
    for (std::size_t k = 0; k < units.size(); ++k)
      {
        units[k] = units[k] > threshold::vanishing_value ? units[k] : largest;
        foreseen = std::max(foreseen, guessed.changes[k] / units[k]);
      }
    const double foreseen_miss = last.miss > 0 && last.length > 0 ?
                                   last.miss * std::pow(foreseen / last.length, 2) :
                                   last.miss;
    const double error =
      solve_linearized(units,
                       std::max(share_of_tolerance, std::min(loosest_linear_solve * foreseen,
                                                             share_of_miss * foreseen_miss)),
                       report);

    if (!rates.kinetics.is_linear && communicator.max(rates.stiffness) > stiff_rates)
      {
        SpeciesVectors left = residuals;
        matrix.subtract_product(changes, left);
        preconditioner.smooth(left);
        for (const int k : matrix.moving)
          std::transform(left[k].begin(), left[k].end(), changes[k].begin(), changes[k].begin(),
                         std::plus<>());
      }
    matrix.complete(changes, &residuals);

    for (std::size_t k = 0; k < units.size(); ++k)
      units[k] *= members[k].moves ? error : 0;
    return units;
  }

  double
  NetworkNewton::search_along_step()
  {
    const double at_start = rates.residual_along(changes, residuals, 0);
    Range        bracket  = {0, 1};
    double       share    = 1;
    for (int halvings = 0; halvings < most_halvings_of_step && at_start > 0; ++halvings)
      {
        const double left = rates.residual_along(changes, residuals, share);
        if (left >= -at_start / 2 && (halvings == 0 || left <= at_start / 2))
          break;
        (left > 0 ? bracket.lower : bracket.upper) = share;
        share                                      = (bracket.lower + bracket.upper) / 2;
      }
    return share;
  }

  NetworkNewton::Progress
  NetworkNewton::take_step(const Aim                 &aim,
                           const std::vector<double> &linear_errors,
                           const Progress            &last,
                           const bool                 is_cautious,
                           const double               next_smoothing)
  {
    const std::size_t   n = members.size();
    std::vector<double> lengths =
      has_laws || is_cautious ? measure(true).changes : std::vector<double>();
    const double taken = is_cautious ? search_along_step() : 1;
    for (std::size_t k = 0; k < n; ++k)
      {
        for (std::size_t i = 0; i < changes[k].size() && taken < 1; ++i)
          changes[k][i] *= taken;
        members[k].advance(changes[k], rates.slopes[k]);
      }
    rates.kinetics.set_smoothing(next_smoothing);
    double stiffness = communicator.max(rates.stiffness);
    for (const Member &member : members)
      stiffness = std::max(stiffness, member.stiffness());
    const double         doubt  = std::min(1 - taken + threshold::rounded_solution * stiffness, 1.);
    NetworkRates::Misses misses = rates.follow(
      changes, is_cautious,
      last.length > 0 || doubt > share_of_tolerance * std::max(aim.of_change, aim.of_size));
    communicator.reduce(misses.squares, MPI_SUM);
    communicator.reduce(misses.round_off, MPI_SUM);

    // An iterate that has run away must not pass for round-off.
    const Sizes sizes         = measure(false);
    double      largest_scale = 0;
    for (std::size_t k = 0; k < n; ++k)
      largest_scale = std::max(largest_scale, rates.kinetics.scale(static_cast<int>(k)));

    for (std::size_t k = 0; k < n; ++k)
      round_off[k] =
        std::min(std::sqrt(misses.round_off[k]),
                 threshold::amplified_round_off * std::max(sizes.values[k], largest_scale));

    if (lengths.empty())
      lengths = sizes.changes;
    const std::vector<double> allowed = allowances(sizes, aim);
    Progress                  made;
    for (std::size_t k = 0; k < n; ++k)
      {
        const double miss = std::sqrt(misses.squares[k]);
        if (!std::isfinite(lengths[k] + miss + sizes.values[k] + linear_errors[k]))
          return {infinity, infinity, infinity, infinity, infinity, infinity};
        if (allowed[k] <= threshold::vanishing_value)
          continue;
        made.length     = std::max(made.length, lengths[k] / allowed[k]);
        made.miss       = std::max(made.miss, miss / allowed[k]);
        made.linear     = std::max(made.linear, linear_errors[k] / allowed[k]);
        made.step_share = std::max(made.step_share, lengths[k] / sizes.values[k]);
        made.share      = std::max(made.share, (lengths[k] + miss) / sizes.values[k]);
      }

    // The laws miss their tangents by about as much less than this step as it was less than the
    // last.
    if (has_laws)
      made.miss += made.length * (made.length < last.length ? made.length / last.length : 1);
    made.error = made.linear + made.miss + made.length * doubt;
    return made;
  }

  std::optional<int>
  NetworkNewton::converge(const Aim &aim, SolveReport &report, const bool are_fresh)
  {
    [[maybe_unused]] const FlushDenormals flush;
    const int                             first_iteration = report.iterations;
    has_laws = std::any_of(members.begin(), members.end(),
                           [](const Member &member) { return member.system->laws != nullptr; });
    std::fill(round_off.begin(), round_off.end(), 0.);
    rates.frozen_slopes.clear();
    SmoothingPath path(aim.smoothing, aim.keeps_smoothing);
    rates.kinetics.set_smoothing(path.smoothing);
    if (!are_fresh)
      rates.evaluate();

    unstable.clear();
    const auto passes_instability = [&] {
      if (aim.unstable_share > 0)
        find_instabilities(members, rates, aim.unstable_share, unstable);
      return aim.unstable_share > 0 && has_moved_at(members, rates, unstable);
    };

    Progress last;
    last.miss       = rates.kinetics.is_linear && !has_laws ? 0 : infinity;
    last.step_share = last.share = 1;
    StopRule rule(aim.most_steps, 2);
    double   smallest = infinity;
    for (int n_steps = 0, n_stalled = 0;
         n_stalled <= longest_stall && report.iterations - first_iteration < most_iterations;)
      {
        if (!linearize(aim, last.share > moving_step, smallest == infinity))
          break;
        const std::vector<double> linear_errors = find_step(aim, last, report);
        const bool                is_narrower   = path.advance(
                           last.step_share, rates.kinetics.has_thresholds && n_stalled >= stall_before_smoothing);
        const double before = last.share;
        last                = take_step(aim, linear_errors, last, path.has_begun, path.smoothing);
        if (!std::isfinite(last.error))
          break;

        if (!path.is_under_way())
          {
            const bool may_be_round_off = last.share <= threshold::amplified_round_off &&
                                          last.linear <= std::max(last.length, 1.);
            const StopRule::Outcome outcome =
              rule.after(++n_steps, last.error, {1, may_be_round_off ? infinity : 0});
            if (outcome == StopRule::Outcome::converged && !passes_instability())
              return n_steps;
            if (outcome != StopRule::Outcome::go_on)
              break;
          }
        else if (is_narrower && last.error <= 1)
          path.finish();

        n_stalled = is_narrower || last.share < smaller_step * smallest ? 0 : n_stalled + 1;
        if (!rates.kinetics.is_linear && !rates.kinetics.has_switches &&
            last.share < near_solution &&
            (last.share > poor_contraction * before ||
             communicator.max(rates.stiffness) > stiff_rates))
          rates.freeze_refills();
        smallest = n_stalled == 0 ? last.share : smallest;
      }
    return std::nullopt;
  }
} // namespace leeward
