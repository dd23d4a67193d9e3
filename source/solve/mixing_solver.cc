#include "solve/fixed_point.h"
#include "solve/mixing_solver.h"

namespace leeward
{
  namespace
  {
    /// The mean of many nodes has about this round-off.
    constexpr double finest_mixing = 1e-12;

    /// Anderson's method needs at most one solve for each unknown of a linear loop. These allow for
    /// the limiter.
    constexpr int spare_mixing_solves = 100;

    /// A loop that amplifies its first value so much has nothing that drains it.
    constexpr double runaway_loop = 1e9;
  } // namespace

  SolveReport
  solve_with_mixing(const std::vector<MixedSpecies>    &species,
                    const SolverSettings               &settings,
                    const std::function<SolveReport()> &solve_step)
  {
    for (const MixedSpecies &one : species)
      one.mixing.values = one.mixing.start_step(one.system, one.old, one.bounds());
    SolveReport report = solve_step();

    // A failed solve passes for a fixed point, which ends the iteration.
    const auto leaving = [&](const MixedSpecies &one) {
      std::vector<const Field *> fields;
      for (const Field &field : one.solution.fields)
        fields.push_back(&field);
      return report.converged ?
               one.mixing.values_in(one.system, fields, one.mixing.range_of_trials(one.bounds())) :
               one.mixing.values;
    };

    // The iteration sees each species in its own unit, which is a power of 2.
    std::vector<double> units;
    std::vector<double> guess;
    std::vector<double> image;
    Range               trials;
    double              scale = 0;
    for (const MixedSpecies &one : species)
      {
        const std::vector<double> left = leaving(one);
        const double              size = std::max(largest_magnitude(left.data(), left.size()),
                                                  one.system.mesh()
                                                    .communicator.hull(range_of_batches(one.solution.summaries))
                                                    .magnitude());
        const double              unit =
          units.emplace_back(std::isnormal(size) ? std::exp2(std::ilogb(size)) : 1);
        for (std::size_t i = 0; i < left.size(); ++i)
          {
            guess.push_back(one.mixing.values[i] / unit);
            image.push_back(left[i] / unit);
          }
        const Range own = one.mixing.range_of_trials(one.bounds());
        trials.include(Range{own.lower / unit, own.upper / unit});
        scale = std::max(scale, size / unit);
      }

    const auto bring = [&](std::vector<double> &brought) {
      auto next = brought.begin();
      for (std::size_t k = 0; k < species.size(); ++k)
        for (double &value : species[k].mixing.values)
          {
            const Range allowed = species[k].mixing.range_of_trials(species[k].bounds());
            value               = std::clamp(*next * units[k], allowed.lower, allowed.upper);
            *next++             = value / units[k];
          }
    };
    const auto go_round = [&](std::vector<double> &brought, double, bool) {
      bring(brought);
      const int spent = report.iterations;
      report          = solve_step();
      report.iterations += spent;
      image.clear();
      for (std::size_t k = 0; k < species.size(); ++k)
        for (const double value : leaving(species[k]))
          image.push_back(value / units[k]);
      return image;
    };

    // All ranks have the same few values, and so iterate alike without communicating.
    SolverSettings outer     = settings;
    outer.tolerance          = std::max(settings.tolerance, finest_mixing);
    outer.maximum_iterations = spare_mixing_solves + static_cast<int>(guess.size());
    const FixedPointResult result =
      find_fixed_point({go_round, guess.size(), scale, outer.tolerance, trials, {}}, outer,
                       Communicator(MPI_COMM_SELF), guess, image);

    bring(image);
    if (report.converged && (result.outcome != StopRule::Outcome::converged ||
                             largest_magnitude(image.data(), image.size()) > runaway_loop * scale))
      report.failed(SolveFailure::mixing);
    report.is_unbalanced = true;
    return report;
  }
} // namespace leeward
