#include "base/text.h"
#include "run/ending.h"

namespace leeward
{
  namespace
  {
    /// Relative to the solution: a change that no longer falls is round-off if it is below this,
    /// or below `stagnant_tolerances` times Solver/Tolerance.
    constexpr double stagnant_change     = 1e-11;
    constexpr double stagnant_tolerances = 10;

    /// Changes in pseudo-time repeat if they agree to `repeated_change`. They form a cycle, and not
    /// a slow approach, if they also vary by `varied_change` within the period.
    constexpr double repeated_change = 1e-5;
    constexpr double varied_change   = 1e-3;

    constexpr long longest_cycle = 100;

    /// A cycle counts once it has been repeated this often.
    constexpr long repeats = 3;

    /// The period with which the changes repeat, or 0.
    long
    cycle_length(const ChangeRecord &record)
    {
      const auto newest       = record.recent.rbegin();
      const auto repeats_with = [&](const long period, const long count, const double tolerance) {
        return std::equal(
          newest, newest + count, newest + period,
          [=](const double a, const double b) { return std::abs(a - b) <= tolerance * a; });
      };
      // Changes that are all alike are no cycle, but a slow approach.
      for (long period = 2; (repeats + 1) * period <= static_cast<long>(record.recent.size());
           ++period)
        if (repeats_with(period, repeats * period, repeated_change) &&
            !repeats_with(1, period, varied_change))
          return period;
      return 0;
    }

    Ending
    ending_of_pseudo_time(const ProblemData &problem, const RunState &state, const States &species)
    {
      // Time/Steady tolerance is relative to the size of the solution so far, or to that of the
      // data if they are smaller and bound it.
      Range data;
      for (const SpeciesState &one : species)
        data.include(one.record.bound_history.data);
      const double size =
        std::min(state.run_values.magnitude(),
                 std::isfinite(data.upper - data.lower) ? data.magnitude() : infinity);
      const Mesh  &mesh   = species[0].layout().mesh;
      const double volume = mesh.pores.total_volume();
      const double change = state.changes.recent.back();
      if (change <= problem.time.steady_tolerance * size * std::sqrt(volume))
        return {"reached a steady state"};

      const double round_off =
        std::max(stagnant_change, stagnant_tolerances * problem.solver.tolerance) *
        state.last.values.magnitude() * std::sqrt(volume);
      const long stalled_steps = state.last.step - state.changes.step_of_smallest;
      if (change <= round_off && stalled_steps >= 10)
        return {"reached a steady state, with a change of " + rounded(change, 2) +
                " left by round-off"};

      const std::string remedy = "; the limiter 'sweep' does not have this fault";
      if (const long period = cycle_length(state.changes); period > 0 && state.fct_steps > 0)
        return {"not converged: the run is in a cycle of " + counted(period, "step") +
                  ", as FCT switches on and off, and will never settle" + remedy,
                false};
      if (state.fct_steps > 0 && stalled_steps > std::max(1000L, state.changes.step_of_smallest))
        return {"not converged: the change has not fallen for " + counted(stalled_steps, "step") +
                  ", as FCT cycles on and off" + remedy,
                false};
      if (state.last.step >= problem.time.maximum_steps)
        return {"not converged: the change is still " + rounded(change, 2) +
                  " after Time/Maximum steps = " + std::to_string(state.last.step) +
                  "; raise that or Time/CFL, or use Time/Mode = steady",
                false};
      return {};
    }

    /// What to try before more iterations, as the start of a sentence, or nothing.
    std::string
    first_remedy(const ProblemData &problem, const SolveFailure failure)
    {
      if (problem.time.mode != Mode::steady)
        return "take a shorter step, or ";
      if (failure == SolveFailure::too_many_laps)
        return "closed streamlines need a reaction; otherwise ";
      return problem.has_laws() ? "approach the steady state in pseudo-time, or " : "";
    }
  } // namespace

  std::string
  failed_solve_ending(const ProblemData &problem, const long step, const SolveReport &report)
  {
    const bool        is_steady = problem.time.mode == Mode::steady;
    const std::string start = "the solver did not converge in step " + std::to_string(step) + ": ";
    const std::string after = " after " + counted(report.iterations, "iteration");
    const std::string shorter = is_steady ?
                                  "; approach the steady state with a transient run" :
                                  "; take a shorter step, or a lower Discretization/Time degree";
    if (report.failure == SolveFailure::reactions)
      return start + "Newton's method has not found the species that react" + after + shorter;
    if (report.failure == SolveFailure::reactions_beyond_bounds)
      return start + "the reactions take a species beyond its bounds" + shorter;
    if (report.failure == SolveFailure::no_steady_state)
      return start + "the species that react do not come to rest; one of them may pile up or "
                     "oscillate, which a transient run would show";
    if (report.failure == SolveFailure::mixing)
      return start + "what mixed() brings back does not settle" + after +
             (is_steady ? "; a closed loop may have no steady state" : "; take a shorter step");
    if (report.failure == SolveFailure::not_finite)
      return start + "its values are not finite" + after +
             (is_steady ? "; some cells may have no flow, reaction or diffusion that decides them" :
                          "; the coefficients may be too large for this step");

    const std::string state =
      start + "its relative residual is " + rounded(report.relative_residual, 2) + after;
    if (report.failure == SolveFailure::round_off)
      return state +
             ", and round-off keeps it there, as it can on very thin cells; raise Solver/Tolerance";
    return state + "; " + first_remedy(problem, report.failure) +
           "raise Solver/Maximum iterations or Solver/Tolerance";
  }

  void
  add_change(ChangeRecord &record, const long step, const double change)
  {
    if (static_cast<long>(record.recent.size()) == (repeats + 1) * longest_cycle)
      record.recent.erase(record.recent.begin());
    record.recent.push_back(change);
    if (change < record.smallest)
      {
        record.smallest         = change;
        record.step_of_smallest = step;
      }
  }

  Ending
  find_ending(const ProblemData &problem, const RunState &state, const States &species)
  {
    if (state.last.step == 0)
      return {};
    if (problem.time.mode == Mode::steady)
      return {"solved for the steady state"};
    if (problem.time.mode == Mode::pseudo_time)
      return ending_of_pseudo_time(problem, state, species);
    if (state.last.time >= problem.time.end)
      return {"reached the end time, t = " + rounded(state.last.time)};
    if (problem.time.maximum_steps && state.last.step >= *problem.time.maximum_steps)
      return {"reached Time/Maximum steps at t = " + rounded(state.last.time) +
              ", before the end time"};
    return {};
  }
} // namespace leeward
