#include "base/text.h"
#include "output/report.h"
#include "run/study.h"

#include <utility>

namespace leeward
{
  namespace
  {
    /// The error in time must fall as fast as that in space: at order p + 1 with the mesh, and by
    /// about this factor with each degree. Round-off hides an estimate below the second number.
    constexpr double gain_of_a_degree      = 10;
    constexpr double finest_time_tolerance = 1e-12;

    ErrorNorms
    orders_between(const ErrorNorms &coarse, const ErrorNorms &fine)
    {
      return {std::log2(coarse.l1 / fine.l1), std::log2(coarse.l2 / fine.l2),
              std::log2(coarse.linf / fine.linf)};
    }

    /// At the times of `curves`, with `others` interpolated linearly. None if they share no curve.
    std::optional<double>
    largest_difference(const Curves &curves, const Curves &others)
    {
      std::optional<double> largest;
      for (const auto &[index, own] : curves)
        if (const auto theirs = others.find(index); theirs != others.end())
          for (const auto &[time, value] : own)
            if (const auto after = theirs->second.lower_bound(time);
                after != theirs->second.end() &&
                (after->first == time || after != theirs->second.begin()))
              {
                const auto   before = after->first == time ? after : std::prev(after);
                const double way =
                  before == after ? 0 : (time - before->first) / (after->first - before->first);
                largest =
                  std::max(largest.value_or(0), std::abs(value - before->second -
                                                         way * (after->second - before->second)));
              }
      return largest;
    }
  } // namespace

  std::vector<Parameters>
  plan_runs(const ProblemData &problem)
  {
    if (!problem.study.is_requested())
      return {problem.parameters};

    const std::vector<int> degrees =
      problem.study.degrees.empty() ? std::vector{problem.degree} : problem.study.degrees;
    const int               lowest = *std::min_element(degrees.begin(), degrees.end());
    std::vector<Parameters> runs;
    for (const int degree : degrees)
      for (int refinement = 0; refinement <= problem.study.refinements; ++refinement)
        {
          Parameters &run = runs.emplace_back(problem.parameters);
          run.set("Mesh/Refinements", std::to_string(problem.refinements + refinement));
          run.set("Discretization/Degree", std::to_string(degree));
          if (problem.study.refinements > 0)
            run.set("Mesh/Split", "true");
          run.set("Convergence/Refinements", "0");
          run.set("Convergence/Degrees", "");
          if (problem.time.tolerance)
            run.set(
              "Time/Tolerance",
              exactly(std::max(std::ldexp(*problem.time.tolerance, -(degree + 1) * refinement) /
                                 std::pow(gain_of_a_degree, degree - lowest),
                               std::min(finest_time_tolerance, *problem.time.tolerance))));
        }
    return runs;
  }

  void
  Study::record(const std::vector<StepRecord> &steps)
  {
    for (const StepRecord &step : steps)
      {
        const std::vector<CurveRow> curve_rows = step.curve_rows();
        for (const CurveRow &row : curve_rows)
          {
            // An outflow is a mean over its stretch of time, and so belongs to the middle of that.
            const double middle = row.time - step.dt / static_cast<double>(2 * curve_rows.size());
            std::size_t  curve  = 0;
            for (const Discharge &part : row.discharges)
              for (const double carried : part.carried)
                if (++curve; part.outflow > 0)
                  current.outflows[curve][middle] = carried / part.outflow;
            for (std::size_t probe = 0; probe < row.probes.size(); ++probe)
              current.probes[probe][row.time] = row.probes[probe];
          }
      }
  }

  void
  Study::finish_run(const Simulation &simulation, const Summary &summary)
  {
    const ProblemData  &problem = simulation.problem;
    const std::uint64_t cells   = summary.state.last.cells;
    const bool          refines =
      !rows.empty() && rows.back().degree == problem.degree && rows.back().cells < cells;
    StudyRow &row     = rows.emplace_back(StudyRow{problem.degree,
                                               cells,
                                               problem.unstructured ? 0 : problem.grid.cells[0],
                                               count_dofs(problem, cells),
                                               summary.errors.value_or(ErrorNorms()),
                                               {}});
    Samples   samples = std::exchange(current, {});
    if (!problem.exact_solution.empty())
      {
        if (refines)
          row.orders = orders_between(rows[rows.size() - 2].errors, row.errors);
        return;
      }

    if (finished.empty())
      points = points_for_comparison(simulation.mesh());
    samples.field = values_at(points, simulation.mesh(), simulation.solution());
    finished.push_back(std::move(samples));
    if (const std::size_t last = rows.size() - 1;
        refines && last >= 2 && rows[last - 2].degree == row.degree)
      row.orders =
        orders_between(distance_between(finished[last - 2].field, finished[last - 1].field, points),
                       distance_between(finished[last - 1].field, finished[last].field, points));

    const auto finest =
      std::max_element(rows.begin(), rows.end(),
                       [](const StudyRow &a, const StudyRow &b) { return a.dofs < b.dofs; });
    const Samples &best = finished[finest - rows.begin()];
    for (std::size_t i = 0; i < rows.size(); ++i)
      {
        rows[i].errors             = distance_between(finished[i].field, best.field, points);
        rows[i].outflow_difference = largest_difference(finished[i].outflows, best.outflows);
        rows[i].probe_difference   = largest_difference(finished[i].probes, best.probes);
      }
  }
} // namespace leeward
