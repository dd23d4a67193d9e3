#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// Rough data on a box or a warped file, with cells that are refined anew in each step.
    Settings
    random_case(Dice &dice, const ScratchDirectory &scratch, const int highest_power)
    {
      Settings   settings = dice.rough_case(-2, highest_power);
      const bool is_3d    = settings["Dimension"] == "3";
      if (const int kind = dice.below(3); kind > 0)
        settings = kind == 1 ? dice.with_vortices(settings) : dice.on_file(settings, scratch, true);
      return with(
        settings,
        {{"Discretization/Degree", is_3d ? dice.pick({"1", "2"}) : dice.pick({"1", "2", "3", "5"})},
         {"Discretization/Time degree",
          dice.pick({"0", "1", is_3d ? "0" : "2", is_3d ? "1" : "3"})},
         {"Adaptivity/Levels", is_3d ? dice.pick({"1", "1", "2"}) : dice.pick({"1", "2", "3"})},
         {"Adaptivity/Tolerance", "inf"},
         {"Adaptivity/Region", scattered_region(settings)}});
    }

    void
    expect_bounds_and_mass(const Settings &settings)
    {
      SCOPED_TRACE(describe(settings));
      const Outcome     outcome = simulate(settings, "", Communicator());
      const StepRecord &last    = outcome.summary.state.last;
      EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending;
      EXPECT_GE(outcome.values_over_run.lower, 0.25);
      EXPECT_LE(outcome.values_over_run.upper, 1.5);
      EXPECT_EQ(outcome.summary.state.out_of_bounds_cells, 0U);
      EXPECT_LE(std::abs(last.mass_defect),
                1e-12 * std::max(1., std::stod(settings.at("Time/CFL"))) * last.mass);
      if (settings.count("Equation/Porosity") == 0)
        {
          EXPECT_NEAR(last.mass, outcome.masses.back(), 1e-13);
        }
    }

    const Settings disc = {{"Mesh/Periodic", "x, y"},
                           {"Mesh/Cells", "8"},
                           {"Adaptivity/Levels", "3"},
                           {"Equation/Velocity", "1; 0.5"},
                           {"Equation/Initial condition", "(x-0.3)^2 + (y-0.3)^2 < 0.02"},
                           {"Equation/Exact solution", "(x-0.3-t)^2 + (y-0.3-t/2)^2 < 0.02"},
                           {"Discretization/Time degree", "3"},
                           {"Time/CFL", "2"},
                           {"Time/End time", "0.5"}};

    /// The error against that of the uniform mesh of the finest cells, and the same of the cells.
    std::pair<double, double>
    against_uniform(const Settings &settings)
    {
      const Summary adaptive = simulate(settings, "", Communicator()).summary;
      const Summary uniform =
        simulate(with(settings, {{"Adaptivity/Levels", "0"},
                                 {"Mesh/Refinements", settings.at("Adaptivity/Levels")}}),
                 "", Communicator())
          .summary;
      EXPECT_TRUE(adaptive.converged);
      EXPECT_EQ(adaptive.state.last.step, uniform.state.last.step);
      return {adaptive.errors->l1 / uniform.errors->l1,
              adaptive.state.mean_cells() / uniform.state.mean_cells()};
    }
  } // namespace

  TEST(Adaptivity, ACheckerboardKeepsTheOrder)
  {
    const ScratchDirectory scratch;
    for (const auto &[dim, degree, cells] :
         {std::array{2, 1, 16}, {2, 2, 8}, {2, 3, 8}, {2, 4, 8}, {3, 1, 6}, {3, 2, 4}, {3, 3, 4}})
      {
        const std::string wave  = dim == 2 ? "sin(3*x + 2*y)" : "sin(3*x + 2*y + z)";
        const auto        error = [&, dim = dim, degree = degree](const int n) {
          const Summary summary =
            simulate(
                     with(checkerboard(dim, n, degree, scratch),
                          {{"Boundary/Inflow", wave},
                    {"Equation/Exact solution", wave},
                    {"Equation/Source", (dim == 2 ? "4.2*cos" : "3.8*cos") + wave.substr(3)}}),
                     "", Communicator())
              .summary;
          EXPECT_EQ(summary.state.last.cells, power(n, dim) / 2 * (1 + power(2, dim)));
          return summary.errors->l2;
        };
        EXPECT_GE(std::log2(error(cells) / error(2 * cells)), degree + 0.5)
          << dim << "D, degree " << degree;
      }
  }

  TEST(Adaptivity, ConstantsStayConstantWithoutALimiter)
  {
    const ScratchDirectory scratch;
    Dice                   dice(31);
    for (int trial = 0; trial < 30; ++trial)
      {
        const Settings settings =
          with(random_case(dice, scratch, 1),
               {{"Equation/Initial condition", "1"},
                {"Boundary/Inflow", "1"},
                {"Limiter/Type", "none"},
                {"Equation/Porosity", dice.pick({"1", "0.5 + 0.3*sin(9*x)"})}});
        const Range values = simulate(settings, "", Communicator()).values_over_run;
        EXPECT_NEAR(values.lower, 1, 1e-11) << describe(settings);
        EXPECT_NEAR(values.upper, 1, 1e-11) << describe(settings);
      }
  }

  TEST(Adaptivity, TheSweepAgreesWithTheAssembledAndTheMatrixFreeSystem)
  {
    const ScratchDirectory scratch;
    Dice                   dice(32);
    for (int trial = 0; trial < 24; ++trial)
      {
        Settings settings             = with(random_case(dice, scratch, 1),
                                             {{"Limiter/Type", "none"}, {"Time/Maximum steps", "1"}});
        settings["Adaptivity/Region"] = scattered_region(settings, "0");
        const Outcome other =
          simulate(with(settings, {{"Solver/Method", trial % 2 == 0 ? "trilinos" : "gmres"}}), "",
                   Communicator());
        EXPECT_LT(largest_difference(simulate(settings, "", Communicator()).values, other.values),
                  1e-9)
          << describe(settings);
      }
  }

  TEST(Adaptivity, RandomMeshesKeepTheBoundsAndTheMass)
  {
    const ScratchDirectory scratch;
    Dice                   dice(33);
    for (int trial = 0; trial < 60; ++trial)
      expect_bounds_and_mass(random_case(dice, scratch, 4));
  }

  TEST(Adaptivity, SoDoTheyWithPorosityAndTheProjection)
  {
    const ScratchDirectory scratch;
    Dice                   dice(34);
    for (int trial = 0; trial < 16; ++trial)
      {
        Settings settings = with(random_case(dice, scratch, 2),
                                 {{"Equation/Porosity", "x > 0.37 ? 0.1 : 0.5 + 0.3*sin(20*x)"},
                                  {"Equation/Incompressible", "true"},
                                  {"Equation/Species", "a, b"}});
        if (settings["Dimension"] != "1")
          settings = with(settings, {{"Equation/Stream function", ""},
                                     {"Equation/Velocity",
                                      std::string("1 + 0.3*sin(30*x*y); 0.5*cos(17*x + 9*y)") +
                                        (settings["Dimension"] == "3" ? "; 0.4 + 0.2*x*z" : "")}});
        expect_bounds_and_mass(settings);
      }
  }

  TEST(Adaptivity, OnlyAFlowThatCompressesLosesItsUpperBound)
  {
    const Settings half = {{"Mesh/Cells", "4"},
                           {"Adaptivity/Levels", "1"},
                           {"Adaptivity/Tolerance", "inf"},
                           {"Adaptivity/Region", "x > 0.5"},
                           {"Boundary/Inflow", "1"},
                           {"Time/Mode", "steady"}};
    const Summary  shear =
      simulate(with(half, {{"Equation/Velocity", "2 + sin(9*y); 0"}}), "", Communicator()).summary;
    EXPECT_EQ(shear.bounds[0].upper, 1);
    EXPECT_LT(shear.state.projection_change, 1e-4);

    const Summary slowed =
      simulate(with(half, {{"Equation/Velocity", "x < 0.5 ? 3 : 1; 0"}}), "", Communicator())
        .summary;
    EXPECT_NEAR(slowed.state.last.mass, 0.5 + 1.5, 1e-12);
  }

  TEST(Adaptivity, ARegionIsFullyRefinedOnDealIIsMeshes)
  {
    for (const auto &[dimension, name, arguments] :
         {std::array<std::string, 3>{"1", "hyper_cube", "-1 : 1 : true"},
          {"2", "hyper_shell", "0,0 : 0.5 : 1 : 6 : true"},
          {"2", "hyper_ball", "0,0 : 1 : true"},
          {"3", "hyper_shell", "0,0,0 : 0.5 : 1 : 6 : true"},
          {"3", "cylinder", "0.5 : 1"}})
      {
        const Settings   plain = {{"Dimension", dimension},
                                  {"Mesh/Generator", name},
                                  {"Mesh/Generator arguments", arguments},
                                  {"Mesh/Refinements", "1"},
                                  {"Discretization/Degree", "2"}};
        Log              log;
        const Simulation simulation(problem_of(with(plain, {{"Adaptivity/Levels", "2"},
                                                            {"Adaptivity/Tolerance", "inf"},
                                                            {"Adaptivity/Region", "x > 0.2"}})),
                                    Communicator(), log);
        const Mesh      &mesh = simulation.mesh();
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          EXPECT_TRUE(mesh.coordinate(cell, 0, mesh.element.n_nodes / 2) <= 0.2 ||
                      mesh.level(cell) == 2)
            << name;
        EXPECT_NEAR(mesh.geometry.total_volume,
                    Simulation(problem_of(plain), Communicator(), log).mesh().geometry.total_volume,
                    1e-13)
          << name;
      }
  }

  TEST(Adaptivity, ADiscIsAsSharpAsOnTheUniformMesh)
  {
    const auto [error, cells] = against_uniform(disc);
    EXPECT_LT(error, 1.1);
    EXPECT_LT(cells, 0.4);
  }

  TEST(Adaptivity, NoFrontOutrunsTheMeshAtCfl50)
  {
    const Settings line = {{"Dimension", "1"},
                           {"Mesh/Cells", "32"},
                           {"Adaptivity/Levels", "5"},
                           {"Discretization/Time degree", "3"},
                           {"Time/CFL", "50"},
                           {"Time/End time", "0.6"},
                           {"Equation/Initial condition", "abs(x-0.2) < 0.1"},
                           {"Equation/Exact solution", "abs(x-t-0.2) < 0.1"}};
    EXPECT_LT(against_uniform(line).first, 1.05);

    // No look ahead can see this one coming.
    const std::string pulse = "abs(t-x-0.3) < 0.1";
    EXPECT_LT(against_uniform(with(line, {{"Equation/Initial condition", "0"},
                                          {"Boundary/Inflow", pulse},
                                          {"Equation/Exact solution", pulse}}))
                .first,
              1.05);
    EXPECT_LT(against_uniform(with(disc, {{"Time/CFL", "50"}, {"Adaptivity/Levels", "4"}})).first,
              1.05);
  }

  TEST(Adaptivity, SteadyAndPseudoTimeRunsRefineAndSettle)
  {
    const Settings jump       = {{"Mesh/Cells", "4"},
                                 {"Adaptivity/Levels", "4"},
                                 {"Equation/Velocity", "1; 0.6"},
                                 {"Boundary/Inflow", "y - 0.6*x > 0.21"},
                                 {"Equation/Exact solution", "y - 0.6*x > 0.21"},
                                 {"Time/Mode", "steady"}};
    const auto [error, cells] = against_uniform(jump);
    EXPECT_LT(error, 1.1);
    EXPECT_LT(cells, 0.25);

    const Summary marched =
      simulate(with(jump, {{"Time/Mode", "pseudo-time"}, {"Time/CFL", "20"}}), "", Communicator())
        .summary;
    EXPECT_TRUE(marched.converged) << marched.ending;
    EXPECT_NEAR(marched.errors->l1 / simulate(jump, "", Communicator()).summary.errors->l1, 1, 0.1);
  }

  TEST(Adaptivity, TheMeshDoesNotDependOnUnits)
  {
    const Settings plain = with(disc, {{"Time/End time", "0.2"}, {"Equation/Exact solution", ""}});
    const Outcome  a     = simulate(plain, "", Communicator());
    const Outcome  b     = simulate(
           with(plain,
                {{"Mesh/Upper corner", "1e6, 1e-3"},
                 {"Equation/Velocity", "1e3; 0.5e-6"},
                 {"Time/End time", "200"},
                 {"Equation/Initial condition", "1e-18*(3 + ((x/1e6-0.3)^2 + (y*1e3-0.3)^2 < 0.02))"}}),
           "", Communicator());
    ASSERT_EQ(a.values.size(), b.values.size());
    EXPECT_EQ(a.summary.state.meshes.summed_cells, b.summary.state.meshes.summed_cells);
    for (std::size_t i = 0; i < a.values.size(); ++i)
      ASSERT_NEAR(a.values[i], 1e18 * b.values[i] - 3, 1e-9);
  }

  TEST(Adaptivity, TheMeshDoesNotDependOnTheRanks)
  {
    const ScratchDirectory scratch;
    Dice                   dice(35);
    for (int trial = 0; trial < 20 && Communicator().size > 1; ++trial)
      {
        const Settings settings = trial == 0 ?
                                    disc :
                                    with(random_case(dice, scratch, 1),
                                         {{"Adaptivity/Tolerance", "0.1"},
                                          {"Adaptivity/Region", ""},
                                          {"Time/Follow CFL", dice.pick({"false", "true"})}});
        const Outcome  alone    = simulate(settings);
        const Outcome  shared   = simulate(settings, "", Communicator());
        EXPECT_EQ(alone.summary.state.meshes.summed_cells, shared.summary.state.meshes.summed_cells)
          << describe(settings);
        EXPECT_LT(largest_difference(alone.values, shared.values), 1e-10) << describe(settings);
      }
  }

  TEST(Adaptivity, TheRanksShareTheCellsEvenly)
  {
    Log        log;
    Simulation simulation(problem_of(disc), Communicator(), log);
    simulation.advance();
    EXPECT_NEAR(simulation.mesh().n_cells(),
                static_cast<double>(simulation.mesh().n_global_cells()) / Communicator().size, 1);
  }

  TEST(Adaptivity, RefinementStopsAtTheLimitAndSaysSo)
  {
    const Outcome outcome = simulate(with(disc, {{"Adaptivity/Levels", "12"},
                                                 {"Adaptivity/Maximum cells", "900"},
                                                 {"Time/Maximum steps", "6"}}),
                                     "", Communicator());
    EXPECT_TRUE(outcome.summary.converged);
    EXPECT_GE(count_warnings(outcome.summary, "refinement stops at level"), 1);
    for (const StepRecord &step : outcome.steps)
      EXPECT_TRUE(step.cells > 200 && step.cells <= 900) << step.cells;
  }

  TEST(Adaptivity, DataThatAreBadOnlyOnAFinerMeshLeaveTheLastState)
  {
    Log               log;
    Simulation        simulation(problem_of({{"Dimension", "1"},
                                             {"Mesh/Cells", "4"},
                                             {"Discretization/Degree", "1"},
                                             {"Equation/Initial condition", "x"},
                                             {"Equation/Porosity", "abs(x - 0.125) < 0.01 ? -1 : 1"},
                                             {"Adaptivity/Levels", "1"},
                                             {"Adaptivity/Tolerance", "inf"},
                                             {"Adaptivity/Region", "t > 0"}}),
                                 Communicator(), log);
    const NodalValues before = simulation.solution();
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "must be positive",
                        refusal([&] { simulation.advance(); }));
    EXPECT_EQ(simulation.solution(), before);
  }

  TEST(Adaptivity, BadEntriesAreRefused)
  {
    for (const auto &[path, value, words] :
         {std::array<std::string, 3>{"Adaptivity/Levels", "40", "from 0 to"},
          {"Adaptivity/Tolerance", "0", "must be positive"},
          {"Limiter/Type", "fct", "Adaptivity/Levels = 0"},
          {"Equation/Species", "level", "twice"}})
      EXPECT_PRED_FORMAT2(
        ::testing::IsSubstring, words, refusal([&, path = path, value = value] {
          problem_of(
            {{"Adaptivity/Levels", path == "Adaptivity/Levels" ? value : "1"}, {path, value}});
        }));
  }
} // namespace leeward::test
