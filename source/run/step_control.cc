#include "base/reduction.h"
#include "base/text.h"
#include "base/thresholds.h"
#include "run/step_control.h"
#include "run/step_error.h"

namespace leeward
{
  namespace
  {
    /// Steps change by whole rungs of a ladder. So they do not follow round-off, and a
    /// preconditioner lasts.
    const double rung = std::sqrt(2.);

    /// The first attempt covers at most these shares of the run, and of a passage through the
    /// domain.
    constexpr double first_share_of_run     = 1. / 16;
    constexpr double first_share_of_passage = 0.1;

    /// By a step's length over the right one: the next step grows up to the first number, and
    /// shrinks above the second. Above the third, the step itself is refused.
    constexpr double aimed_excess     = 0.95;
    constexpr double tolerated_excess = 1.1;
    constexpr double most_excess      = 1.5;

    constexpr double largest_growth = 4;
    constexpr double largest_cut    = 8;

    /// A failed solve is tried again with a quarter of the step, up to so many times in a row.
    constexpr double cut_after_failure    = 4;
    constexpr int    most_chosen_failures = 10;
    constexpr int    most_given_failures  = 3;

    /// A species that grows may need steps of any length.
    constexpr int most_network_failures = 20;

    /// An estimate that has not fallen in so many attempts is noise, and the step stands.
    constexpr int most_refusals = 12;

    /// A run crawls if so many steps in a row would each leave more than the second number to go.
    constexpr int    crawling_steps = 2000;
    constexpr double hopeless_steps = 1e7;

    /// Relative to the largest norm of a species so far: what is round-off, or has decayed to
    /// nothing.
    constexpr double vanished_share = 1e-10;

    /// A sweep errs by a few tolerances of the range. A species of a network may be anywhere within
    /// the width of a switch.
    constexpr double noise_of_sweeps   = 3;
    constexpr double noise_of_networks = 10 * threshold::width_of_switch;

    double
    noise_of(const ProblemData &problem, const SpeciesState &species, const StepNorms &norms)
    {
      const double norm      = std::max(norms.old_state, norms.new_state);
      const double largest   = std::max(norm, species.record.largest_norm);
      const double tolerance = problem.solver.for_equation(*species.equation).tolerance;
      if (species.equation->is_in_network)
        return noise_of_networks * largest;
      if (species.equation->diffuses()) // whose tolerance is relative to the change
        return vanished_share * largest;

      const Mesh &mesh   = species.layout().mesh;
      Range       values = species.record.run_values;
      values.include(species.record.given_values);
      const double spread =
        std::max(values.upper - values.lower, 0.) * std::sqrt(mesh.pores.total_volume());
      return vanished_share * largest + noise_of_sweeps * tolerance * std::min(norm, spread);
    }
  } // namespace

  StepControl::StepControl(const ProblemData  &problem,
                           const TimeSettings &settings,
                           const Stepper      &stepper,
                           const Range        &run,
                           ControlRecord      &record)
    : problem(problem)
    , settings(settings)
    , run(run)
    , data_times(problem, settings, stepper.carriers[0].flow.mesh, run)
    , record(record)
  {
    if (!settings.tolerance)
      record.next = infinity;
    else if (record.next == infinity)
      {
        double passages = 0;
        for (const Carrier &carrier : stepper.carriers)
          passages = std::max(passages, carrier.flow.crossing_rate());
        for (record.next = first_share_of_run * (run.upper - run.lower);
             record.next * passages > first_share_of_passage;)
          record.next /= 2;
      }
  }

  PlannedStep
  StepControl::plan(const StepRecord &previous, const double longest, double stop) const
  {
    const double time = previous.time;
    if (n_crawling > crawling_steps || record.next < threshold::same_time * std::abs(time))
      throw Error("the steps have shrunk to " + rounded(record.next, 2) +
                    " at t = " + rounded(time) +
                    ", and would never reach the end; the solution may blow up there, or vary too "
                    "fast for so long a run; "
                    "raise Time/Tolerance, or give Time/Time step",
                  ExitStatus::not_converged);
    const double wanted = std::min(longest, record.next);
    const double reach  = settings.tolerance ? 2 * wanted : wanted;
    if (const double found = data_times.first_break_in(time, std::min(reach, stop - time));
        found < stop - threshold::same_time * std::abs(stop))
      stop = found;

    // A length that only round-off tells from the last one lets the solver keep its set-up.
    const double remainder = stop - time;
    const double round_off = 4 * threshold::epsilon * std::abs(stop);
    PlannedStep  step      = {wanted, end_of_step(time, wanted), settings.tolerance.has_value()};
    if (std::abs(remainder - wanted) <= threshold::step_remainder * remainder + round_off)
      step.end = stop;
    else if (remainder < wanted)
      step = {std::abs(remainder - previous.dt) <= round_off ? previous.dt : remainder, stop,
              step.is_chosen};
    else if (remainder < reach)
      step = {remainder / 2, time + remainder / 2, step.is_chosen};

    while (!data_times.resolves(time, step.length) &&
           step.length > threshold::shortest_step * (run.upper - run.lower))
      step = {step.length / 2, time + step.length / 2, step.is_chosen};
    step.may_be_shortened = true;
    return step;
  }

  double
  StepControl::excess_of(const TakenStep     &taken,
                         const double         time,
                         std::vector<double> &changes) const
  {
    const PendingStep     &step = taken.pending;
    std::vector<StepNorms> norms(step.by_species.size());
    Reduction              reduction;
    for (std::size_t k = 0; k < norms.size(); ++k)
      for (double *norm : (norms[k] = step.by_species[k].norms).all())
        reduction.norm(*norm);
    reduction.run(taken.states[0].layout().mesh.communicator);

    // One wave of a system may hold only the round-off of the others.
    double largest = 0;

    for (const StepNorms &one : norms)
      {
        if (!std::isfinite(one.jump + one.new_state))
          return infinity;
        largest = std::max(largest, one.new_state);
      }
    double excess = 0;
    for (std::size_t k = 0; k < norms.size(); ++k)
      {
        const SpeciesState &one     = taken.states[k];
        const double        outlook = time < record.end_of_outlook ? record.outlook[k] : 0;
        double              noise   = noise_of(problem, one, norms[k]);
        if (problem.is_system)
          noise += threshold::rounded_value * largest;
        excess = std::max(excess, excess_length(norms[k], noise, outlook, one.equation->diffuses(),
                                                problem.time_degree, *settings.tolerance));
        changes.push_back(std::max(norms[k].change_to_end, outlook));
      }
    return excess;
  }

  bool
  StepControl::refuses(const TakenStep &taken, const double time)
  {
    const PendingStep  &step      = taken.pending;
    const double        length    = step.record.dt;
    const bool          converged = step.solves().converged;
    std::vector<double> changes;
    const double        excess = !converged         ? infinity :
                                 settings.tolerance ? excess_of(taken, time, changes) :
                                                      0;
    if (excess == infinity &&
        n_failed++ < (!problem.reactions.networks.empty() ? most_network_failures :
                      settings.tolerance                  ? most_chosen_failures :
                                                            most_given_failures))
      {
        retry_with(length / cut_after_failure);
        return true;
      }
    if (!converged)
      return false;
    if (excess > most_excess && excess < infinity && n_refused++ < most_refusals)
      {
        record.outlook = std::move(changes);
        record.end_of_outlook =
          time < record.end_of_outlook ? record.end_of_outlook : step.record.time;
        const double rungs = std::log(std::min(excess, largest_cut)) / std::log(rung);
        retry_with(length / std::pow(rung, std::ceil(rungs - 0.01)));
        return true;
      }

    // A step that the data have cut short says little of a longer one, unless it was too long
    // itself.
    if (excess > tolerated_excess && excess <= most_excess)
      record.next = length / rung;
    const double allowed =
      length * std::min(aimed_excess / excess, largest_growth) * (1 + threshold::same_cfl);
    while (record.next * rung <= allowed)
      record.next *= rung;
    n_refused  = 0;
    n_failed   = settings.tolerance ? 0 : std::max(n_failed - 1, 0);
    n_crawling = !settings.maximum_steps && run.upper - time > hopeless_steps * record.next ?
                   n_crawling + 1 :
                   0;
    return false;
  }

  void
  StepControl::retry_with(const double length)
  {
    record.next = length;
    ++record.refused_steps;
  }
} // namespace leeward
