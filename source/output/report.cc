#include "base/text.h"
#include "base/thresholds.h"
#include "expression/spelling.h"
#include "model/flow/boundary_flows.h"
#include "output/report.h"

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

    /// What a file or a generator gave.
    std::string
    source_report(const ProblemData &problem, const Mesh &mesh)
    {
      const Domain            &domain = *problem.unstructured;
      const int                dim    = mesh.element.dim;
      std::vector<std::string> ranges(dim);
      std::vector<std::string> regions;
      for (int axis = 0; axis < dim; ++axis)
        {
          const Range &along = mesh.geometry.extent.along[axis];
          const auto   end   = [&](const double x) {
            return mesh.source.origin[axis] +
                   (std::abs(x) < threshold::same_number * along.magnitude() ? 0 : x);
          };
          ranges[axis] =
            interval({end(along.lower), end(along.upper)}, mesh.source.origin[axis] == 0 ? 6 : 9);
        }
      for (const auto &[number, name] : domain.regions)
        regions.push_back(name.empty() ? std::to_string(number) :
                                         as_identifier(name) + " (" + std::to_string(number) + ")");

      const std::string file = problem.parameters.file("Mesh/File");
      return "\n  source   " + (file.empty() ? "" : file + ": ") + domain.description +
             "\n  domain   " +
             std::array{"length ", "area ", "volume "}[mesh.thickness.is_unit ? dim - 1 : 2] +
             rounded(mesh.thickness.total_volume, 9) + " in " + join(ranges, " x ") +
             "\n  boundary " + domain.boundaries.describe() + "\n  regions  " + join(regions, ", ");
    }

    /// A line for each boundary that the flow crosses, and one for all the others.
    std::string
    flow_report(const ProblemData &problem, const Flow &flow)
    {
      constexpr std::size_t           most_lines = 20;
      const std::vector<BoundaryFlow> of_parts   = boundary_flows(flow);
      std::vector<std::string>        lines;
      std::vector<std::string>        closed;
      for (const Boundary &boundary : problem.boundaries().open_boundaries())
        {
          BoundaryFlow sum;
          for (const std::size_t part : boundary.parts)
            if (part < of_parts.size())
              sum = {sum.entering + of_parts[part].entering, sum.leaving + of_parts[part].leaving};
          std::vector<std::string> ways;
          if (sum.entering > 0)
            ways.push_back(rounded(sum.entering) + " in");
          if (sum.leaving > 0)
            ways.push_back(rounded(sum.leaving) + " out");
          if (ways.empty())
            closed.push_back(boundary.label());
          else
            lines.push_back(boundary.label() + ": " + join(ways, ", "));
        }
      if (const std::size_t count = lines.size(); count > most_lines)
        {
          lines.resize(most_lines);
          lines.push_back("and " + std::to_string(count - most_lines) +
                          " more, as in boundaries.csv");
        }
      if (!closed.empty())
        lines.push_back((closed.size() > most_lines ? std::to_string(closed.size()) + " others" :
                                                      join(closed, ", ")) +
                        ": none");
      if (!lines.empty() && flow.depends_on_time())
        lines.insert(lines.begin(), "changes with time; in the first step it is");
      return lines.empty() ? "" : "\n  flow     " + join(lines, "\n           ");
    }

    /// Nothing unless some of a step in the inflow has come through.
    std::string
    residence_report(const ProblemData &problem, const Summary &summary)
    {
      std::string text;
      for (int i = 0; i < problem.n_components(); ++i)
        if (const std::optional<ResidenceTimes> &times = summary.components[i].residence;
            times && !times->passing_times.empty())
          {
            std::vector<std::string> figures;
            for (std::size_t k = 0; k < times->passing_times.size(); ++k)
              figures.push_back("t" + rounded(100 * ResidenceTimes::shares[k]) + " = " +
                                rounded(times->passing_times[k], 4));
            if (times->mean)
              figures.push_back("mean " + rounded(*times->mean, 4));
            if (summary.volume_over_flow && i == problem.first_mobile_species())
              figures.push_back("volume over flow " + rounded(*summary.volume_over_flow, 4));
            text += "\n  passage  " + (problem.species.empty() ? "" : problem.species[i] + ": ") +
                    join(figures, ", ");
          }
      return text;
    }
  } // namespace

  std::uint64_t
  count_dofs(const ProblemData &problem, const std::uint64_t cells)
  {
    return cells * power(problem.degree + 1, problem.grid.dim);
  }

  std::string
  opening_report(const ProblemData &problem, const Flow &flow, const double dt)
  {
    const Mesh       &mesh = flow.mesh;
    const std::string start =
      problem.unstructured ?
        counted(static_cast<std::uint64_t>(problem.domain()->n_cells), "cell") :
        problem.domain()->description + " cells";
    const std::string cells = problem.adaptivity.levels == 0 ?
                                start :
                                start + " with " + counted(problem.adaptivity.levels, "level") +
                                  ", now " + counted(mesh.n_global_cells(), "cell");
    const std::string time =
      problem.time.mode == Mode::steady ?
        "steady" :
      problem.time.mode == Mode::pseudo_time ?
        "pseudo-time with dt = " + rounded(dt) :
        "to t = " + rounded(problem.time.end) +
          (problem.time.tolerance ?
             " with steps chosen for a tolerance of " + rounded(*problem.time.tolerance) :
             " with dt = " + rounded(dt)) +
          ", time degree " + std::to_string(problem.time_degree);

    std::string text =
      problem.parameters.name() + (problem.unstructured ? source_report(problem, mesh) : "");
    for (const std::string &line :
         problem.medium.describe(problem.equations[0].face_rates != nullptr))
      text += "\n  data     " + line;
    return text + (problem.is_system ? "" : flow_report(problem, flow)) + "\n  mesh     " + cells +
           " of degree " + std::to_string(problem.degree) + ", " +
           counted(count_dofs(problem, mesh.n_global_cells()), "DoF") + ", " +
           counted(mesh.communicator.size, "rank") +
           (mesh.thickness.is_turned ? "; turned about the x axis" : "") + "\n  time     " + time +
           "\n  limiter  " + normalized(problem.parameters.get("Limiter/Type")) +
           (problem.has_local_bounds ? ", with local bounds" : "");
  }

  std::string
  closing_report(const ProblemData &problem, const Summary &summary)
  {
    const RunState          &state = summary.state;
    std::vector<std::string> bounds;
    for (const Range &range : summary.bounds)
      bounds.push_back(interval(range));

    std::string text = (summary.converged ? "Done: " + summary.ending : "Stopped") +
                       "\n  steps    " + std::to_string(state.last.step) +
                       (state.control.refused_steps > 0 ?
                          " and " + std::to_string(state.control.refused_steps) + " refused" :
                          "") +
                       ", with " + counted(state.iterations, "iteration");
    if (problem.limiter == LimiterType::fct)
      text += "; FCT acted in " + std::to_string(state.fct_steps);
    if (summary.time_error)
      text += "\n  accuracy the error in time is estimated at " +
              rounded(100 * *summary.time_error, 2) + "% of the solution";
    if (state.rescued_steps > 0)
      text += "\n  rescues  the scheme was changed in " + counted(state.rescued_steps, "step") +
              (state.first_order_cells > 0 ?
                 ", with " + counted(state.first_order_cells, "cell") + " of first order" :
                 "");
    if (problem.adaptivity.levels > 0)
      text += "\n  cells    " + std::to_string(state.last.cells) + " at the end, " +
              rounded(std::round(state.mean_cells()), 10) + " on average";
    text += "\n  values   " + interval(state.last.values) + " at the end";
    if (state.last.step > 0)
      text += ", " + interval(state.run_values) + " over the run";
    text +=
      "\n  bounds   " + join(bounds, " ") +
      (problem.is_system ? " on the characteristic variables; " : "; ") +
      (state.out_of_bounds_cells == 0 ? "no cell" : counted(state.out_of_bounds_cells, "cell")) +
      " outside";
    double excess = 0;
    for (std::size_t i = 0; i < summary.bounds.size(); ++i)
      excess = std::max(excess, excess_over(summary.bounds[i], summary.run_values[i]));
    if (state.out_of_bounds_cells > 0 && excess > 0)
      text += ", by at most " + rounded(excess, 2);
    text += "\n  mass     " + rounded(state.last.mass, 12) + ", with a defect of " +
            rounded(state.last.mass_defect, 2);
    for (std::size_t i = 0; i < problem.species.size(); ++i)
      text += "\n  species  " + problem.species[i] + ": " + interval(summary.components[i].values) +
              " at the end, mass " + rounded(summary.components[i].mass, 12);
    text += residence_report(problem, summary);

    // Where the wells make all of the flow, there was none to change.
    if (problem.equations[0].is_incompressible &&
        !(problem.equations[0].has_fluid_sources() && state.projection_change == 1))
      text +=
        "\n  flow     changed by " + rounded(100 * state.projection_change, 3) +
        (problem.equations[0].adds_wells_to_flow() ? "% to give it the divergence of its wells" :
                                                     "% to make it incompressible");
    if (summary.errors)
      text += "\n  errors   L1 " + rounded(summary.errors->l1, 4) + ", L2 " +
              rounded(summary.errors->l2, 4) + ", Linf " + rounded(summary.errors->linf, 4);
    text += "\n  seconds  " + rounded(summary.setup_seconds, 3) + " set-up, " +
            rounded(summary.stepping_seconds, 3) + " stepping, " +
            rounded(summary.output_seconds, 3) + " output";
    if (summary.timed_steps > 0)
      text += "; " + throughput(static_cast<double>(count_dofs(problem, 1)) * state.mean_cells() *
                                  static_cast<double>(summary.timed_steps),
                                summary.stepping_seconds);
    return text + "\n  results  " + problem.output.directory;
  }

  void
  Progress::update(const StepRecord &step, const std::optional<double> last_step)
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
               interval(step.values, 3) + ", " +
               throughput(static_cast<double>(dofs_per_cell * step.cells) * done, seconds) + ", " +
               outlook);
  }
} // namespace leeward
