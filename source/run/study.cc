#include <leeward/output/report.h>
#include <leeward/run/study.h>

namespace leeward
{
  std::vector<Parameters>
  plan_runs(const Problem &problem)
  {
    if (!problem.study.is_requested())
      return {problem.parameters};

    std::vector<Parameters> runs;
    for (const int degree :
         problem.study.degrees.empty() ? std::vector{problem.degree} : problem.study.degrees)
      for (int refinement = 0; refinement <= problem.study.refinements; ++refinement)
        {
          Parameters &run = runs.emplace_back(problem.parameters);
          run.set("Mesh/Refinements", std::to_string(problem.refinements + refinement));
          run.set("Discretization/Degree", std::to_string(degree));
          run.set("Convergence/Refinements", "0");
          run.set("Convergence/Degrees", "");
        }
    return runs;
  }

  void
  add_study_row(const Problem &problem, const Summary &summary, std::vector<StudyRow> &rows)
  {
    const ErrorNorms   &errors = *summary.errors;
    const std::uint64_t cells  = summary.state.last.cells;
    StudyRow            row    = {problem.degree,
                                  cells,
                    problem.unstructured ? 0 : problem.grid.cells[0],
                                  count_dofs(problem, cells),
                                  errors,
                                  {}};
    if (!rows.empty() && rows.back().degree == row.degree && rows.back().cells < row.cells)
      {
        const ErrorNorms &coarse = rows.back().errors;
        row.orders = {std::log2(coarse.l1 / errors.l1), std::log2(coarse.l2 / errors.l2),
                      std::log2(coarse.linf / errors.linf)};
      }
    rows.push_back(row);
  }
} // namespace leeward
