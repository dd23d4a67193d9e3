#include "base/text.h"
#include "scheme/matrix_free_operator.h"
#include "solve/kernel_choice.h"
#include "solve/krylov/coupled_system.h"
#include "solve/sweep/schedule.h"

#include "support.h"

// The linear solve with diffusion. Iterations are counts, not times.
namespace leeward::test
{
  namespace
  {
    /// The largest difference between the kernels' product and the matrix-free one, relative to
    /// that.
    double
    mismatch_of_kernels(const Settings &settings, const InstructionSet set, Dice &dice)
    {
      const ProblemData     problem  = problem_of(settings);
      const ScalarEquation &equation = problem.equations[0];
      const Mesh mesh(problem.domain()->triangulate(problem.degree, Communicator()), problem.degree,
                      Communicator());
      const Flow flow(equation, mesh);
      const Absorption reaction(equation.reaction, flow);
      const Diffusion  diffusion(equation, flow);
      const Lobatto    time_rule(0);
      const Schedule   schedule(flow, flow.cell_flows(), Halo(mesh, 0), false, 1);
      const StepSystem system = {schedule.layout, schedule.graph, flow, reaction, time_rule, 3,
                                 false,           &diffusion};

      KrylovWorkspace workspace(mesh, cell_kernels_for(set, kernels_for(set, 2, 1).lanes,
                                                       mesh.element.dim, mesh.element.degree));
      workspace.follow(system);
      const CoupledSystem fast = CoupledSystem::of_step(system, workspace);
      std::vector<double> vector(fast.size()), found(fast.size()), expected(fast.size());
      Dice                own_dice(dice.below(1000) + mesh.communicator.rank);
      std::generate(vector.begin(), vector.end(), [&] { return own_dice.fraction(); });
      fast.apply(vector.data(), found.data());

      const std::unique_ptr<MatrixFreeOperator> definition = MatrixFreeOperator::create(mesh);
      definition->prepare(system);
      definition->apply(vector.data(), expected.data());
      std::transform(expected.begin(), expected.end(), workspace.masses.begin(), expected.begin(),
                     std::multiplies<>());
      return mesh.communicator.max(largest_difference(found, expected)) /
             mesh.communicator.max(largest_magnitude(expected.data(), expected.size()));
    }

    Summary
    summary_of(const Settings &settings)
    {
      return simulate(settings, "", Communicator()).summary;
    }
  } // namespace

  TEST(DiffusionSolver, TheKernelsApplyTheMatrixFreeOperator)
  {
    const ScratchDirectory scratch;
    Dice                   dice(70);
    for (const int dim : {1, 2, 3})
      for (int degree = 1; degree <= (has_assertions ? 3 : max_degree); ++degree)
        for (const InstructionSet set :
             {InstructionSet::portable, InstructionSet::avx2, InstructionSet::avx512})
          if (is_available(set))
            {
              const Settings box    = {{"Dimension", std::to_string(dim)},
                                       {"Mesh/Cells", join(std::vector<std::string>(dim, "2"), ",")},
                                       {"Discretization/Degree", std::to_string(degree)},
                                       {"Equation/Diffusivity", "0.1 + x"},
                                       {"Equation/Reaction", "1 + x"},
                                       {"Boundary/Value at x max", "1"}};
              const Settings tensor = {
                {"Equation/Diffusion tensor",
                 std::array{"1 + x", "1, -x/2; -x/2, 2",
                            "1, x/2, -0.2; x/2, 2, y/3; -0.2, y/3, 1"}[dim - 1]}};
              for (const Settings &settings : {box, with(dice.on_file(box, scratch, true), tensor)})
                EXPECT_LT(mismatch_of_kernels(settings, set, dice), 1e-13) << describe(settings);
            }
  }

  TEST(DiffusionSolver, ASolveTakesAtMostThirtyIterations)
  {
    const ScratchDirectory scratch;
    for (const auto &[dim, cells] : {std::pair{2, 24}, {3, 5}})
      for (const auto &[name, settings] : solver_cases(dim, cells, scratch))
        {
          const Summary summary = summary_of(settings);
          EXPECT_TRUE(summary.converged) << name;
          EXPECT_LE(summary.state.iterations, 30U) << name << " in " << dim << "D";
        }
  }

  TEST(DiffusionSolver, MultigridServesALargeMesh)
  {
    // The coarse space of a complex mode is too large for the direct solver here.
    const Summary summary = summary_of({{"Dimension", "3"},
                                        {"Mesh/Cells", "16"},
                                        {"Discretization/Degree", "1"},
                                        {"Discretization/Time degree", "1"},
                                        {"Equation/Diffusivity", "1"},
                                        {"Equation/Source", "4"},
                                        {"Equation/Initial condition", "x + y + z"},
                                        {"Boundary/Value", "x + y + z + t"},
                                        {"Equation/Exact solution", "x + y + z + t"},
                                        {"Time/Time step", "1"}});
    EXPECT_LE(summary.state.iterations, 30U);
    EXPECT_LT(summary.errors->linf, 1e-7);
  }

  TEST(DiffusionSolver, MultigridFollowsThinCells)
  {
    // The exact solution is linear, so the error is that of the solve. On one rank, the lines of
    // cells across the plate are unbroken.
    const Settings plate   = {{"Dimension", "3"},
                              {"Mesh/Cells", "18"},
                              {"Mesh/Upper corner", "1, 1, 0.001"},
                              {"Discretization/Degree", "2"},
                              {"Equation/Velocity", "0"},
                              {"Equation/Diffusivity", "1"},
                              {"Boundary/Value at x min", "0"},
                              {"Boundary/Value at x max", "1"},
                              {"Equation/Exact solution", "x"},
                              {"Time/Mode", "steady"}};
    const Summary  summary = simulate(plate).summary;
    EXPECT_LE(summary.state.iterations, 30U);
    EXPECT_LT(summary.errors->linf, 1e-6);
  }

  TEST(DiffusionSolver, ARepeatingChangeSavesIterations)
  {
    // One mode decays, so each step changes by the same factor as the step before.
    const Settings mode  = {{"Mesh/Cells", "12"},
                            {"Discretization/Time degree", "2"},
                            {"Equation/Velocity", "0"},
                            {"Equation/Diffusivity", "1"},
                            {"Equation/Initial condition", "cos(pi*x)*cos(pi*y)"},
                            {"Equation/Exact solution", "exp(-2*pi^2*t)*cos(pi*x)*cos(pi*y)"},
                            {"Limiter/Type", "none"},
                            {"Time/Time step", "0.005"}};
    const Summary  early = summary_of(with(mode, {{"Time/End time", "0.01"}}));
    const Summary  whole = summary_of(with(mode, {{"Time/End time", "0.1"}}));
    EXPECT_LT(whole.state.iterations, 5 * early.state.iterations);
    EXPECT_LT(whole.errors->linf, 1e-6);
  }

  TEST(DiffusionSolver, DispersionAlongTheFlowAloneKeepsAStripe)
  {
    const std::string stripe  = "exp(-(0.8*(y - 30) - 0.6*x)^2/200)";
    const Summary     summary = summary_of({{"Mesh/Cells", "30"},
                                            {"Mesh/Upper corner", "150"},
                                            {"Equation/Velocity", "0.8; 0.6"},
                                            {"Equation/Longitudinal dispersivity", "10"},
                                            {"Boundary/Inflow", stripe},
                                            {"Equation/Exact solution", stripe},
                                            {"Time/Mode", "steady"}});
    EXPECT_LE(summary.state.iterations, 60U);
    EXPECT_LT(summary.errors->linf, 1e-3);
  }

  TEST(DiffusionSolver, ThinTrianglesAndNeedlesConverge)
  {
    const ScratchDirectory scratch;
    const Settings         rod = {
              {"Equation/Velocity", "0"},       {"Equation/Diffusivity", "1"},
              {"Equation/Source", "2"},         {"Boundary/Value at x min", "0"},
              {"Boundary/Value at x max", "0"}, {"Equation/Exact solution", "x*(1 - x)"},
              {"Time/Mode", "steady"}};
    const std::string file = scratch.write("strip.msh", gmsh_simplices({8, 4}, [](const Point &x) {
                                             return Point{x[0], x[1] / 1000, 0};
                                           }));
    for (const Settings &mesh :
         {Settings{{"Mesh/File", file}},
          {{"Dimension", "3"}, {"Mesh/Cells", "4"}, {"Mesh/Upper corner", "1, 1e-3, 1e-3"}}})
      {
        const Summary summary = summary_of(with(rod, mesh));
        EXPECT_LE(summary.state.iterations, 30U);
        EXPECT_LT(summary.errors->linf, 1e-7);
      }
  }

  TEST(DiffusionSolver, ThinTetrahedraThatConductOnlyInPartConverge)
  {
    const ScratchDirectory scratch;
    const std::string      file =
      scratch.write("plate.msh", gmsh_simplices({1, 2, 1}, [](const Point &x) {
                      return Point{x[0], x[1], x[2] / 1000};
                    }));
    EXPECT_LE(summary_of({{"Dimension", "3"},
                          {"Mesh/File", file},
                          {"Discretization/Degree", "2"},
                          {"Equation/Velocity", "1; 0.3; 0"},
                          {"Equation/Diffusivity", "100*(x > 0.43)"},
                          {"Equation/Initial condition", "sin(9*x + 4*y) > 0"},
                          {"Time/Time step", "5"},
                          {"Time/End time", "5"}})
                .state.iterations,
              30U);
  }

  TEST(DiffusionSolver, AJumpAlongHangingFacesCostsFewIterationsMore)
  {
    const ScratchDirectory scratch;
    const std::string file = scratch.write("strip.msh", gmsh_simplices({3, 5}, [](const Point &x) {
                                             return Point{x[0], x[1] / 10, 0};
                                           }));
    const auto        iterations = [&](const std::string &diffusivity) {
      return summary_of({{"Mesh/File", file},
                         {"Discretization/Degree", "4"},
                         {"Adaptivity/Levels", "1"},
                         {"Adaptivity/Tolerance", "inf"},
                         {"Adaptivity/Region", "sin(37*x + 230*y) > 0.5"},
                         {"Equation/Velocity", "-0.6; -0.06"},
                         {"Equation/Diffusivity", diffusivity},
                         {"Equation/Initial condition", "sin(25*x - 190*y) > 0"},
                         {"Time/Time step", "0.075"},
                         {"Time/End time", "0.075"}})
        .state.iterations;
    };
    EXPECT_LT(iterations("x < 0.55 ? 25 : 0.025"), 2 * iterations("25"));
  }

  TEST(DiffusionSolver, EveryMethodResolvesAPoorConductorAtALooseTolerance)
  {
    for (const std::string method : {"auto", "gmres", "trilinos"})
      {
        const Summary summary =
          summary_of({{"Equation/Velocity", "0"},
                      {"Equation/Diffusivity", "x < 0.5 ? 999 : 1"},
                      {"Boundary/Value at x min", "400"},
                      {"Boundary/Value at x max", "300"},
                      {"Equation/Exact solution", "x < 0.5 ? 400 - 0.2*x : 300 + 199.8*(1 - x)"},
                      {"Time/Mode", "steady"},
                      {"Solver/Method", method},
                      {"Solver/Tolerance", "1e-4"}});
        EXPECT_LT(summary.errors->linf, 0.4) << method; // ten tolerances
      }
  }

  TEST(DiffusionSolver, AFailureNamesACauseThatApplies)
  {
    const Settings    hurried = {{"Solver/Maximum iterations", "2"}, {"Time/Mode", "steady"}};
    const std::string conduction =
      simulate(hurried, "sweep/conduction-2d", Communicator()).summary.ending;
    EXPECT_PRED_FORMAT2(::testing::IsSubstring,
                        "after 2 iterations; raise Solver/Maximum iterations", conduction);
    const std::string vortex = simulate(with(hurried, {{"Equation/Velocity", "0.5 - y; x - 0.5"},
                                                       {"Equation/Reaction", "1e-3"},
                                                       {"Equation/Source", "x"}}))
                                 .summary.ending;
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "closed streamlines", vortex);
    const std::string law = simulate(with(hurried, {{"Equation/Flux", "u + u^2"},
                                                    {"Equation/Source", "1 + x"},
                                                    {"Equation/Diffusivity", "0.1"}}))
                              .summary.ending;
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "pseudo-time, or raise", law);
  }

  TEST(DiffusionSolver, ASpeciesWithoutDiffusionKeepsTheFinerTolerance)
  {
    const ProblemData problem =
      problem_of({{"Equation/Species", "a, b"}, {"Equation/Diffusivity", "1; 0"}});
    EXPECT_EQ(problem.solver.for_equation(problem.equations[0]).tolerance, 1e-8);
    EXPECT_EQ(problem.solver.for_equation(problem.equations[1]).tolerance, 1e-13);
  }
} // namespace leeward::test
