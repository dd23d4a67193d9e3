#include "scheme/matrix_free_operator.h"
#include "solve/kernel_choice.h"
#include "solve/step_solver.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    struct SolvedStep
    {
      const StepSystem &system;
      const StepData   &data;
      StepSolver       &solver;
      StepSolution     &solution;
      SolveReport       report;
      double            largest_rate;
    };

    /// Solves one step without a limiter, and hands it to `inspect`.
    void
    solve_step(const Settings                                &settings,
               const bool                                     has_graph_viscosity,
               const std::function<void(const SolvedStep &)> &inspect)
    {
      const ProblemData problem =
        problem_of(with(settings, {{"Limiter/Type", "none"}, {"Equation/Source", "cos(3*x+t)"}}));
      const ScalarEquation &equation = problem.equations[0];
      const Mesh mesh(problem.domain()->triangulate(problem.degree, Communicator()), problem.degree,
                      Communicator());
      const Kernels kernels = kernels_for(problem);
      const Lobatto time_rule(problem.time_degree);

      Flow                       flow(equation, mesh);
      Absorption                 reaction(equation.reaction, flow);
      const double               rate = flow.largest_rate();
      const std::vector<Instant> times(time_rule.nodes.begin(), time_rule.nodes.end());
      flow.move_to(times);
      reaction.move_to(times);
      const Schedule   schedule(flow, flow.cell_flows(), Halo(mesh, 0),
                                flow.uniform_velocity().has_value(), kernels.lanes);
      const StepSystem system = {schedule.layout,    schedule.graph, flow,
                                 reaction,           time_rule,      rate / problem.time.cfl,
                                 has_graph_viscosity};
      Forcing          forcing(equation, system);
      Field            old = schedule.layout.make_field();
      forcing.move_to(system, times, old);
      schedule.layout.from_cell_order(
        Sampler(equation.initial_condition, mesh.nodes()).finite_values(0).data(), old);

      SweepCounters                     counters;
      StepSolution                      solution(schedule.layout, system.n_time_nodes());
      const std::unique_ptr<StepSolver> solver =
        StepSolver::create(mesh, problem.solver, kernels, false, counters);
      solver->prepare(system, schedule);
      const StepData    data   = {forcing, old, solution.summaries, {-infinity, infinity}};
      const SolveReport report = solver->solve(data, solution);
      EXPECT_TRUE(report.converged);
      inspect({system, data, *solver, solution, report, rate});
    }

    /// The largest residual of the matrix-free operator, relative to the largest terms of its rows.
    double
    residual_of(const SolvedStep &step)
    {
      const StepSystem &system = step.system;
      const Mesh       &mesh   = system.layout.mesh;

      const std::vector<double> rhs = step.data.forcing.right_hand_side(system, step.data.old);
      std::vector<double>       unknowns(rhs.size()), product(rhs.size());
      step.solution.to_cell_order(system, unknowns.data());
      const std::unique_ptr<MatrixFreeOperator> matrix = MatrixFreeOperator::create(mesh);
      matrix->prepare(system);
      matrix->apply(unknowns.data(), product.data());

      const double size =
        mesh.communicator.max(largest_difference(unknowns, std::vector<double>(rhs.size())));
      return mesh.communicator.max(largest_difference(product, rhs)) /
             (size * (system.old_factor() + step.largest_rate / mesh.element.rule.weights[0]));
    }

    double
    residual_of_step(const Settings &settings, const bool has_graph_viscosity)
    {
      double residual = infinity;
      solve_step(settings, has_graph_viscosity,
                 [&](const SolvedStep &step) { residual = residual_of(step); });
      return residual;
    }
  } // namespace

  TEST(Operator, TheSweepSolvesTheMatrixFreeSystem)
  {
    Dice dice(1);
    for (int trial = 0; trial < 40; ++trial)
      {
        Settings   settings            = dice.rough_case(-2, 2);
        const bool has_graph_viscosity = trial % 2 == 1;
        settings["Discretization/Time degree"] =
          has_graph_viscosity ? "0" : dice.pick({"0", "1", "2", "3"});
        settings["Equation/Reaction"]    = dice.pick({"0", "3"});
        settings["Solver/Block inverse"] = dice.pick({"auto", "diagonalization", "woodbury"});
        EXPECT_LT(residual_of_step(settings, has_graph_viscosity), 1e-11) << describe(settings);
      }
  }

  TEST(Operator, TheSweepSolvesItWithVariableCoefficients)
  {
    Dice dice(2);
    for (int trial = 0; trial < 25; ++trial)
      {
        Settings settings                      = dice.with_vortices(dice.rough_case(-2, 1));
        settings["Discretization/Degree"]      = dice.pick({"1", "2", "3", "4"});
        settings["Discretization/Time degree"] = dice.pick({"0", "1", "2"});
        settings["Equation/Reaction"]          = dice.pick({"0", "1+x*t", "x > 0.43 ? 1e3 : 0.1"});
        EXPECT_LT(residual_of_step(settings, false), 1e-11) << describe(settings);
      }
  }

  TEST(Operator, AllSolveItOnCurvedAndTurnedCells)
  {
    const ScratchDirectory scratch;
    Dice                   dice(4);
    for (int trial = 0; trial < 60; ++trial)
      {
        Settings settings = dice.on_file(dice.rough_case(-2, 1), scratch, true);
        if (trial % 3 == 0)
          settings = dice.with_vortices(settings);
        settings["Discretization/Degree"]      = dice.pick({"1", "2", "3", "4"});
        settings["Discretization/Time degree"] = dice.pick({"0", "1", "2"});
        settings["Equation/Reaction"] = dice.pick({"0", "1+x*t", "region == left ? 1e3 : 0.1"});
        settings["Boundary/Walls"]    = dice.pick({"", "", "x max"});
        settings["Solver/Method"]     = dice.pick({"auto", "auto", "gmres", "trilinos"});
        EXPECT_LT(residual_of_step(settings, false), 1e-11) << describe(settings);
      }
  }

  TEST(Operator, TheSweepSolvesItOnDealIIsMeshes)
  {
    for (const auto &[dimension, name, arguments] :
         {std::array<std::string, 3>{"1", "hyper_cube", "0 : 2 : true"},
          {"2", "hyper_shell", "0,0 : 0.5 : 1 : 6 : true"},
          {"2", "hyper_ball", "0,0 : 1 : true"},
          {"2", "hyper_L", "-1 : 1 : false"},
          {"3", "hyper_shell", "0,0,0 : 0.5 : 1 : 6 : true"},
          {"3", "cylinder", "0.5 : 1"},
          {"3", "cylinder_shell", "1 : 0.5 : 1 : 6 : 2"},
          {"3", "moebius", "8 : 1 : 2 : 0.5"},
          {"3", "moebius", "8 : 2 : 2 : 0.5"},
          {"3", "moebius", "8 : 3 : 2 : 0.5"}})
      {
        // deal.II asserts that p4est knows the directions of all edges. Only faces matter to us.
        if (has_assertions && name == "moebius")
          continue;
        const Settings settings = {{"Dimension", dimension},
                                   {"Mesh/Generator", name},
                                   {"Mesh/Generator arguments", arguments},
                                   {"Mesh/Refinements", "1"},
                                   {"Discretization/Degree", "2"},
                                   {"Equation/Initial condition", "sin(5*x) > 0.1"},
                                   {"Boundary/Inflow", "x"}};
        EXPECT_LT(residual_of_step(settings, false), 1e-11) << describe(settings);
      }
  }

  TEST(Operator, GmresAndTrilinosSolveItToo)
  {
    Dice dice(3);
    for (int trial = 0; trial < 24; ++trial)
      {
        const bool has_graph_viscosity = trial % 3 == 0;
        Settings   settings =
          trial % 3 == 1 ? dice.with_vortices(dice.rough_case(-1, 1)) : dice.rough_case(-1, 1);
        settings["Discretization/Degree"] = dice.pick({"1", "2", "3"});
        settings["Discretization/Time degree"] =
          has_graph_viscosity ? "0" : dice.pick({"0", "1", "3"});
        settings["Solver/Method"] = trial % 2 == 0 ? "gmres" : "trilinos";
        EXPECT_LT(residual_of_step(settings, has_graph_viscosity), 1e-11) << describe(settings);
      }
  }

  /// A loop through mixed() solves the same step again and again. The tolerance is above
  /// round-off, since a stall at round-off takes some sweeps to show.
  TEST(Operator, ARepeatedSolveGoesOnFromTheSolveBefore)
  {
    const Settings vortex = {{"Mesh/Cells", "8"},
                             {"Equation/Velocity", "0.5 - y; x - 0.5"},
                             {"Equation/Initial condition", "x"},
                             {"Time/CFL", "200"},
                             {"Solver/Tolerance", "1e-9"}};
    solve_step(vortex, false, [](const SolvedStep &step) {
      StepData repeated    = step.data;
      repeated.is_repeated = true;
      EXPECT_GT(step.report.iterations, 10);
      EXPECT_LE(step.solver.solve(repeated, step.solution).iterations, 2);
      EXPECT_LT(residual_of(step), 1e-9);
      EXPECT_GT(step.solver.solve(step.data, step.solution).iterations, 10);
    });
  }
} // namespace leeward::test
