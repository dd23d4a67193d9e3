#include "base/thresholds.h"
#include "solve/network/instabilities.h"
#include "solve/network/relaxation.h"

namespace leeward
{
  namespace
  {
    /// A step on the way needs few digits, unless a closed domain must keep its mass.
    constexpr double tolerance_on_the_way = 0.01;

    constexpr int most_newton_steps   = 15;
    constexpr int most_relaxing_steps = 700;

    /// So many steps follow unstable reactions, unless those are this many times as fast as the
    /// transport.
    constexpr int    most_faithful_steps = 300;
    constexpr double fastest_followed    = 2e3;
    constexpr double unstable_share      = 0.5;

    /// A step that fails costs many that succeed. So after a failure, the steps stay as they are
    /// for one step in so many failures so far.
    constexpr int failures_for_pause = 4;

    /// The ramps of thresholds stay so smooth until the end.
    constexpr double smoothing_on_the_way = 1e-3;

    /// The first step is this share of the time that the transport takes.
    constexpr double first_share = 0.1;

    /// A steady state must hold for this many times that time. A network that has not come to rest
    /// after the second number never will.
    constexpr double horizon_of_rest = 1e4;
    constexpr double last_horizon    = 1e30;

    /// A finite step is solved without relaxation once that has fallen to this share of its own
    /// rate.
    constexpr double negligible_relaxation = 0.1;

    /// The fastest relative growth of a species that does not move. It shows a seed that is still
    /// far below the tolerance.
    double
    fastest_growth(const std::deque<Member> &members, const NetworkRates &rates)
    {
      double fastest = 0;
      for (std::size_t k = 0; k < members.size(); ++k)
        for (std::size_t i = 0; i < members[k].masses.size() && members[k].is_still(); ++i)
          if (const double held = members[k].capacities()[i] * members[k].values()[i]; held > 0)
            fastest = std::max(fastest, std::min((rates.slopes[k][i] - members[k].largest_loss(i)) /
                                                   members[k].capacities()[i],
                                                 rates.gains[k][i] / held));
      return members[0].system->mesh().communicator.max(fastest);
    }

    /// Whether the step is longer than the time that each species which does not move takes to its
    /// equilibrium.
    /// A node is there already if round-off in any species explains its rate, as for a living
    /// biomass.
    bool
    has_outlasted_kinetics(const std::deque<Member>  &members,
                           const NetworkRates        &rates,
                           const std::vector<double> &sizes)
    {
      SpeciesVectors reaches(members.size());
      for (std::size_t entry = 0; entry < rates.slopes.size(); ++entry)
        if (const auto [row, column] = rates.kinetics.entries[entry]; members[row].is_still())
          {
            reaches[row].resize(rates.slopes[entry].size());
            for (std::size_t i = 0; i < reaches[row].size(); ++i)
              reaches[row][i] += std::abs(rates.slopes[entry][i]) * sizes[column];
          }
      std::vector<double> fastest(members.size());
      for (std::size_t k = 0; k < members.size(); ++k)
        for (std::size_t i = 0; i < reaches[k].size(); ++i)
          if (std::abs(rates.gains[k][i]) > threshold::amplified_round_off * reaches[k][i])
            fastest[k] = std::max(fastest[k], -rates.slopes[k][i] / members[k].capacities()[i]);
      members[0].system->mesh().communicator.reduce(fastest, MPI_MAX);
      return std::none_of(fastest.begin(), fastest.end(), [&](const double rate) {
        return rate > 0 && rate < members[0].relaxation;
      });
    }

    /// The slowest rate of the transport or, without any, a rate of the reactions.
    double
    pace_of(std::deque<Member> &members, NetworkRates &rates)
    {
      double pace = infinity;
      for (const Member &member : members)
        if (member.transport_rate > 0)
          pace = std::min(pace, member.transport_rate / member.storage_slope());
      if (pace < infinity)
        return pace;
      pace = 0;
      rates.evaluate();
      for (std::size_t k = 0; k < members.size(); ++k)
        for (std::size_t i = 0; i < members[k].masses.size(); ++i)
          pace =
            std::max(pace, std::abs(rates.gains[k][i]) /
                             (members[k].masses[i] * rates.kinetics.scale(static_cast<int>(k))));
      pace = members[0].system->mesh().communicator.max(pace);
      return pace > 0 ? pace : 1;
    }

    bool
    is_closed(const Member &member)
    {
      return member.moves && !member.finisher->balance.has_fixed_values() &&
             !member.system->mesh().communicator.any(!member.system->graph.outflow.faces.empty());
    }

    /// The largest change of a species from its anchor, relative to the largest of its `sizes` so
    /// far.
    double
    largest_change(const std::deque<Member> &members, std::vector<double> &sizes)
    {
      std::vector<double> changes(members.size());
      for (std::size_t k = 0; k < members.size(); ++k)
        for (std::size_t i = 0; i < members[k].anchor.size(); ++i)
          {
            changes[k] =
              std::max(changes[k], std::abs(members[k].values()[i] - members[k].anchor[i]));
            sizes[k] = std::max(sizes[k], std::abs(members[k].values()[i]));
          }
      for (std::vector<double> *values : {&changes, &sizes})
        members[0].system->mesh().communicator.reduce(*values, MPI_MAX);
      double largest = 0;
      for (std::size_t k = 0; k < members.size(); ++k)
        largest = std::max(largest, changes[k] / std::max(sizes[k], threshold::vanishing_value));
      return largest;
    }
  } // namespace

  std::optional<SolveFailure>
  relax_network(NetworkNewton               &newton,
                std::deque<Member>          &members,
                NetworkRates                &rates,
                const NetworkNewton::Aim    &last_aim,
                const std::function<void()> &after_step,
                SolveReport                 &report)
  {
    const double inverse_dt = members[0].system->inverse_dt;
    const double tolerance  = std::max(last_aim.of_change, threshold::rounded_solution);
    const double own_pace   = pace_of(members, rates);
    const double pace       = inverse_dt > 0 ? inverse_dt : own_pace;
    bool         keeps_mass = false;
    for (const Member &member : members)
      keeps_mass = is_closed(member) || keeps_mass;
    NetworkNewton::Aim aim = {keeps_mass && inverse_dt == 0 ? 0 : tolerance_on_the_way,
                              tolerance / 10, most_newton_steps};
    aim.smoothing       = rates.kinetics.has_thresholds ? smoothing_on_the_way : 0;
    aim.keeps_smoothing = true;
    bool is_sharpening  = false;
    aim.unstable_share  = unstable_share;
    const bool are_all_still =
      std::all_of(members.begin(), members.end(), std::mem_fn(&Member::is_still));

    std::vector<double> sizes(members.size());
    double              relaxation   = pace / first_share;
    double              last_change  = infinity;
    int                 n_failures   = 0;
    int                 end_of_pause = 0;
    for (int step = 0; step < most_relaxing_steps; ++step)
      {
        if (step == most_faithful_steps ||
            (relaxation > fastest_followed * std::max(pace, own_pace) && !are_all_still))
          aim.unstable_share = 0;
        const bool is_last = relaxation < negligible_relaxation * inverse_dt;
        for (Member &member : members)
          member.relaxation = is_last ? 0 : relaxation;
        const std::optional<int> n_steps = newton.converge(
          is_last || is_sharpening ?
            NetworkNewton::Aim{tolerance, is_last ? 0 : tolerance, 2 * most_newton_steps, false,
                               aim.unstable_share, aim.smoothing} :
            aim,
          report);
        if (std::exchange(is_sharpening, false) && n_steps)
          aim.smoothing = 0;
        if (!n_steps)
          {
            for (Member &member : members)
              member.values() = member.anchor;
            relaxation   = 4 * std::max(relaxation, negligible_relaxation * inverse_dt);
            end_of_pause = step + ++n_failures / failures_for_pause;
            if (relaxation > last_horizon * pace)
              break;
            continue;
          }
        if (is_last)
          return std::nullopt;

        const double change  = largest_change(members, sizes);
        const bool   is_long = inverse_dt > 0 ? relaxation <= inverse_dt :
                                                horizon_of_rest * relaxation <= pace &&
                                                has_outlasted_kinetics(members, rates, sizes);
        const bool   is_at_rest =
          is_long && (change <= tolerance ||
                      (change <= threshold::amplified_round_off && change >= last_change));
        if (is_at_rest && fastest_growth(members, rates) <= relaxation + inverse_dt)
          {
            if (aim.smoothing == 0)
              return std::nullopt;
            is_sharpening = true;
          }
        if (last_horizon * relaxation < pace)
          return SolveFailure::no_steady_state;
        last_change = change;
        after_step();
        for (Member &member : members)
          member.move_anchor();
        find_runaways(members, rates);
        relaxation /= is_at_rest || step <= end_of_pause ? 1 :
                      *n_steps <= 4                      ? 10 :
                      *n_steps <= 8                      ? 3 :
                                                           1.5;
      }
    return SolveFailure::reactions;
  }
} // namespace leeward
