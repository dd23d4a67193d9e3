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
  solve_with_mixing(const StepSystem                   &system,
                    const StepData                     &data,
                    const SolverSettings               &settings,
                    const std::function<SolveReport()> &solve_step,
                    const StepSolution                 &solution,
                    Mixing                             &mixing)
  {
    const Range                trials = mixing.range_of_trials(data.bounds);
    std::vector<const Field *> fields(solution.fields.size());
    SolveReport                report;
    std::vector<double>        image;
    const auto                 leaving = [&](const std::vector<double> &brought, double, bool) {
      mixing.values   = brought;
      const int spent = report.iterations;
      report          = solve_step();
      report.iterations += spent;
      std::transform(solution.fields.begin(), solution.fields.end(), fields.begin(),
                                     [](const Field &field) { return &field; });

      // A failed solve passes for a fixed point, which ends the iteration.
      return image = report.converged ? mixing.values_in(system, fields, trials) : brought;
    };

    std::vector<double> guess = mixing.start_step(system, data.old, data.bounds);
    if (data.is_repeated && !mixing.values.empty())
      guess = mixing.values;
    leaving(guess, 0, true);
    const double scale =
      std::max(largest_magnitude(image.data(), image.size()),
               system.mesh().communicator.hull(range_of_batches(solution.summaries)).magnitude());

    // All ranks have the same few values, and so iterate alike without communicating.
    SolverSettings outer     = settings;
    outer.tolerance          = std::max(settings.tolerance, finest_mixing);
    outer.maximum_iterations = spare_mixing_solves + static_cast<int>(guess.size());
    const FixedPointResult result =
      find_fixed_point({leaving, guess.size(), scale, outer.tolerance, trials, {}}, outer,
                       Communicator(MPI_COMM_SELF), guess, image);
    mixing.values = image;
    if (report.converged && (result.outcome != StopRule::Outcome::converged ||
                             largest_magnitude(image.data(), image.size()) > runaway_loop * scale))
      report.failed(SolveFailure::mixing);
    report.is_unbalanced = true;
    return report;
  }
} // namespace leeward
