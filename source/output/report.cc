#include <leeward/base/text.h>
#include <leeward/output/report.h>

namespace leeward
{
  namespace
  {
    std::string
    interval(const Range &range, const int digits = 6)
    {
      return "[" + rounded(range.lower, digits) + ", " + rounded(range.upper, digits) + "]";
    }

    std::string
    duration(const double seconds)
    {
      return seconds < 100  ? rounded(seconds, seconds < 10 ? 2 : 3) + " s" :
             seconds < 6000 ? rounded(seconds / 60, 3) + " min" :
                              rounded(seconds / 3600, 3) + " h";
    }

    std::string
    throughput(const double dof_updates, const double seconds)
    {
      const double millions = dof_updates / seconds / 1e6;
      return rounded(millions, millions < 999 ? 3 : 5) + " M DoF/s";
    }
  } // namespace

  std::uint64_t
  count_dofs(const Problem &problem)
  {
    return problem.grid.n_cells() * power(problem.degree + 1, problem.grid.dim);
  }

  std::string
  opening_report(const Problem &problem, const int ranks, const double dt)
  {
    std::vector<std::string> counts(problem.grid.dim);
    for (int axis = 0; axis < problem.grid.dim; ++axis)
      counts[axis] = std::to_string(problem.grid.cells[axis]);
    const std::string time = problem.time.mode == Mode::steady ?
                               "steady" :
                             problem.time.mode == Mode::pseudo_time ?
                               "pseudo-time with dt = " + rounded(dt) :
                               "to t = " + rounded(problem.time.end) + " with dt = " + rounded(dt) +
                                 ", time degree " + std::to_string(problem.time_degree);
    return problem.parameters.name() + "\n  mesh     " + join(counts, " x ") + " cells of degree " +
           std::to_string(problem.degree) + ", " + counted(count_dofs(problem), "DoF") + ", " +
           counted(ranks, "rank") + "\n  time     " + time + "\n  limiter  " +
           normalized(problem.parameters.get("Limiter/Type"));
  }

  std::string
  closing_report(const Problem &problem, const Summary &summary)
  {
    const RunState          &state = summary.state;
    std::vector<std::string> bounds;
    for (const Range &range : summary.bounds)
      bounds.push_back(interval(range));

    std::string text = (summary.converged ? "Done: " + summary.ending : "Stopped") +
                       "\n  steps    " + std::to_string(state.last.step) + ", with " +
                       counted(state.iterations, "iteration");
    if (problem.limiter == LimiterType::fct)
      text += "; FCT acted in " + std::to_string(state.fct_steps);
    text += "\n  values   " + interval(state.last.values) + " at the end, " +
            interval(state.run_values) + " over the run";
    text +=
      "\n  bounds   " + join(bounds, " ") +
      (problem.is_system ? " on the characteristic variables; " : "; ") +
      (state.out_of_bounds_cells == 0 ? "no cell" : counted(state.out_of_bounds_cells, "cell")) +
      " outside";
    text += "\n  mass     " + rounded(state.last.mass, 12) + ", with a defect of " +
            rounded(state.last.mass_defect, 2);
    if (summary.errors)
      text += "\n  errors   L1 " + rounded(summary.errors->l1, 4) + ", L2 " +
              rounded(summary.errors->l2, 4) + ", Linf " + rounded(summary.errors->linf, 4);
    text += "\n  seconds  " + rounded(summary.setup_seconds, 3) + " set-up, " +
            rounded(summary.stepping_seconds, 3) + " stepping, " +
            rounded(summary.output_seconds, 3) + " output";
    if (summary.timed_steps > 0)
      text += "; " + throughput(static_cast<double>(count_dofs(problem)) *
                                  static_cast<double>(summary.timed_steps),
                                summary.stepping_seconds);
    return text + "\n  results  " + problem.output.directory;
  }

  void
  Progress::update(const StepRecord &step)
  {
    if (since_line.seconds() < (log.is_terminal() ? 0.2 : 10))
      return;
    since_line = {};

    const auto        done    = static_cast<double>(step.step - first_step);
    const double      seconds = since_start.seconds();
    const std::string outlook =
      last_step ?
        duration(std::max(0., *last_step - static_cast<double>(step.step)) * seconds / done) +
          " left" :
        "change " + rounded(step.change, 2);
    log.status("step " + std::to_string(step.step) + ", t = " + rounded(step.time, 4) + ", u in " +
               interval(step.values, 3) + ", " + throughput(dofs * done, seconds) + ", " + outlook);
  }
} // namespace leeward
