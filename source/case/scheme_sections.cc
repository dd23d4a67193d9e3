// The sections Discretization, Time, Limiter and Solver, and what `auto` means in them.

#include "base/text.h"
#include "base/thresholds.h"
#include "case/sections.h"
#include "import/import.h"

namespace leeward
{
  namespace
  {
    /// Relative to Time/Tolerance. With diffusion, both are relative to the change in a step, and
    /// thin cells can have a hundred times the error that the solver estimates. A sweep's tolerance
    /// is relative to the whole range.
    constexpr double share_for_diffusion = 1e-2;
    constexpr double share_for_sweeps    = 1e-3;

    /// A flow solver's velocity is only piecewise linear, so a high degree pays on few cells alone.
    constexpr double most_dofs_on_given_cells = 150000;

    /// In a linear solve in 3D, the blocks of the next degree make a run five times as long. On
    /// polyhedra, its nodal values are no more accurate.
    constexpr int highest_diffusing_degree = 2;

    /// Below this degree, the margin of local bounds cannot tell a smooth extreme from a front.
    constexpr int least_degree_for_local_bounds = 2;

    TimeSettings
    read_time(const EntryValues &values)
    {
      const auto optional = [&](const std::string &path) {
        return values.is_empty(path) ? std::nullopt : std::optional(values.number(path));
      };
      TimeSettings time;
      time.mode                       = values.choice<Mode>("Time/Mode");
      time.step                       = optional("Time/Time step");
      time.tolerance                  = optional("Time/Tolerance");
      const std::optional<double> cfl = optional("Time/CFL");
      if (time.tolerance >= 1.)
        throw values.parameters.error("Time/Tolerance", "is relative and must be below 1");
      if (time.mode != Mode::transient)
        {
          values.warn_of_unused({"Time/Tolerance"}, "Time/Mode is not 'transient'");
          time.tolerance.reset();
        }
      else if (!time.step && !cfl)
        time.tolerance = time.tolerance.value_or(threshold::time_tolerance);

      time.cfl          = cfl.value_or(1);
      time.follows_cfl  = values.flag("Time/Follow CFL") && (cfl || time.step || !time.tolerance);
      time.has_cfl      = time.follows_cfl || (!time.step && (cfl || !time.tolerance));
      time.follows_data = values.keeps_totals || time.tolerance;
      time.end          = values.is_auto("Time/End time") ? 1 : values.number("Time/End time");
      time.steady_tolerance = values.number("Time/Steady tolerance");
      if (!values.is_empty("Time/Maximum steps") &&
          normalized(values.parameters.get("Time/Maximum steps")) != "none")
        time.maximum_steps = values.integer("Time/Maximum steps");
      else if (time.mode == Mode::pseudo_time)
        time.maximum_steps = 100000;
      return time;
    }

    bool
    has_given_cells(const EntryValues &values, const ProblemData &problem)
    {
      return problem.medium.model || is_vtk_file(values.parameters.file("Mesh/File"));
    }

    int
    read_degree(const EntryValues &values, const ProblemData &problem)
    {
      if (!values.is_auto("Discretization/Degree"))
        return static_cast<int>(values.integer("Discretization/Degree"));
      int degree = 3;
      if (has_given_cells(values, problem))
        while (degree > 1 &&
               problem.domain()->n_cells * power(degree + 1, values.dim) > most_dofs_on_given_cells)
          --degree;
      return degree;
    }

    int
    read_time_degree(const EntryValues &values, const ProblemData &problem)
    {
      const std::string path   = "Discretization/Time degree";
      const int         degree = !values.is_auto(path) ? static_cast<int>(values.integer(path)) :
                                 is_of_paper(problem.limiter) ? 0 :
                                 problem.degree < 5           ? 2 :
                                                                3;
      return problem.time.mode == Mode::transient ? degree : 0;
    }

    SolverSettings
    read_solver(const EntryValues &values, const TimeSettings &time)
    {
      constexpr std::array<std::optional<InverseKind>, 4> inverses = {
        std::nullopt, InverseKind::diagonalization, InverseKind::woodbury, InverseKind::dense};

      SolverSettings solver;
      solver.method        = values.choice<SolverMethod>("Solver/Method");
      solver.block_inverse = inverses[values.choice<int>("Solver/Block inverse")];
      if (values.is_auto("Solver/Tolerance"))
        {
          const double needed = time.tolerance.value_or(0);
          solver.automatic_with_diffusion =
            std::max(share_for_diffusion * needed, threshold::diffusion_tolerance);
          solver.automatic_without_diffusion =
            std::max(share_for_sweeps * needed, threshold::sweep_tolerance);
          solver.tolerance = solver.automatic_without_diffusion;
        }
      else
        solver.tolerance = values.number("Solver/Tolerance");
      if (solver.tolerance >= 1)
        throw values.parameters.error("Solver/Tolerance", "is relative and must be below 1");
      solver.maximum_iterations = static_cast<int>(values.integer("Solver/Maximum iterations"));
      solver.instruction_set    = values.choice<InstructionSet>("Solver/Instruction set");
      return solver;
    }
  } // namespace

  void
  read_scheme(const EntryValues &values, ProblemData &problem)
  {
    problem.keeps_totals = values.keeps_totals;
    problem.time         = read_time(values);
    problem.limiter      = values.choice<LimiterType>("Limiter/Type");
    problem.degree       = read_degree(values, problem);
    problem.time_degree  = read_time_degree(values, problem);
    problem.solver       = read_solver(values, problem.time);
    problem.has_local_bounds =
      values.is_auto("Limiter/Local bounds") ?
        problem.limiter == LimiterType::sweep && problem.time.mode == Mode::transient &&
          problem.degree >= least_degree_for_local_bounds :
        values.flag("Limiter/Local bounds") && problem.limiter != LimiterType::none;
  }

  void
  fit_scheme_to_equations(const EntryValues &values, ProblemData &problem)
  {
    if (problem.has_whole_solves() && values.is_auto("Solver/Tolerance"))
      problem.solver.tolerance = problem.solver.automatic_with_diffusion;
    if (problem.has_whole_solves() && values.is_auto("Discretization/Degree") &&
        (values.dim == 3 || problem.equations[0].is_on_polyhedra) &&
        has_given_cells(values, problem))
      problem.degree = std::min(problem.degree, highest_diffusing_degree);

    if (std::any_of(
          problem.equations.begin(), problem.equations.end(), [](const ScalarEquation &equation) {
            return equation.is_on_polyhedra || equation.pores_change() || equation.is_in_network;
          }))
      {
        values.warn_of_unused(
          {"Solver/Method"},
          "polyhedra, changing volumes and networks of reactions have one solver");
        problem.solver.method = SolverMethod::automatic;
      }

    const ScalarEquation         &first = problem.equations[0];
    const std::vector<Expression> flow  = first.flow_expressions();
    problem.time.ends_after_flushing =
      values.is_auto("Time/End time") && problem.time.mode == Mode::transient &&
      !first.flow_depends_on_time() &&
      (first.face_rates ||
       std::any_of(flow.begin(), flow.end(), std::mem_fn(&Expression::uses_data)));
  }
} // namespace leeward
