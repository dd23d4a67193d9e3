#include "base/text.h"

#include "support.h"

// Results on curved and unstructured meshes.
namespace leeward::test
{
  namespace
  {
    const Settings annulus   = {{"Mesh/Generator", "hyper_shell"},
                                {"Mesh/Generator arguments", "0,0 : 0.5 : 1 : 8 : true"}};
    const Settings bent_pipe = {{"Dimension", "3"},
                                {"Mesh/File", SOURCE_DIR "/prm/cookbook/bend.msh"}};

    /// The order of the L2 error, from this many refinements to two more.
    double
    order(const Settings &settings, const int refinements)
    {
      const auto error = [&](const int count) {
        const Summary summary =
          simulate(with(settings, {{"Mesh/Refinements", std::to_string(count)}})).summary;
        EXPECT_TRUE(summary.converged) << summary.ending;
        return summary.errors->l2;
      };
      return std::log2(error(refinements) / error(refinements + 2)) / 2;
    }

    Settings
    exact(const std::string &solution)
    {
      return {{"Equation/Initial condition", solution},
              {"Equation/Exact solution", solution},
              {"Boundary/Inflow", solution}};
    }
  } // namespace

  TEST(Meshes, AShuffledAndTurnedBoxIsTheBox)
  {
    const ScratchDirectory scratch;
    Dice                   dice(40);
    for (int trial = 0; trial < 80; ++trial)
      {
        Settings box = with(dice.rough_case(-2, 1),
                            {{"Mesh/Grading", ""},
                             {"Limiter/Type", dice.pick({"none", "scaling", "sweep", "sweep"})},
                             {"Discretization/Degree", dice.pick({"1", "2", "3", "4", "5"})},
                             {"Discretization/Time degree", dice.pick({"0", "1", "2", "3"})},
                             {"Boundary/Inflow at x min", "0.5"}});
        if (trial % 2 == 0)
          box = dice.with_vortices(box);
        if (trial % 5 == 0)
          box = with(box, {{"Time/Mode", dice.pick({"steady", "pseudo-time"})},
                           {"Equation/Reaction", "2"},
                           {"Equation/Source", "1 + x"}});
        if (trial % 7 == 0)
          box["Mesh/Refinements"] = "1";
        EXPECT_LT(difference_by_place(simulate(box), simulate(dice.on_file(box, scratch, false))),
                  1e-10)
          << describe(box);
      }
  }

  TEST(Meshes, SmoothSolutionsConvergeOnAnAnnulus)
  {
    for (int p = 1; p <= 4; ++p)
      for (const std::string limiter : {"none", "sweep"})
        {
          const Settings scheme  = with(annulus, {{"Discretization/Degree", std::to_string(p)},
                                                  {"Limiter/Type", limiter},
                                                  {"Limiter/Lower bound", "-1"},
                                                  {"Limiter/Upper bound", "1"}});
          const double   turning = order(with(with(scheme, exact("sin(2*(x*cos(t) + y*sin(t)))")),
                                              {{"Equation/Velocity", "-y; x"},
                                               {"Discretization/Time degree", "3"},
                                               {"Time/End time", "0.2"}}),
                                         3);
          const double   spiral =
            order(with(with(scheme, exact("sin(2*atan2(y, x) + 4*(x^2 + y^2))")),
                       {{"Equation/Stream function", "atan2(y, x) + 2*(x^2 + y^2)"},
                        {"Time/Mode", "steady"}}),
                  3);
          EXPECT_GE(turning, p + 0.5) << limiter;
          EXPECT_GE(spiral, p + 0.5) << limiter;
          RecordProperty("annulus_" + limiter + "_" + std::to_string(p),
                         rounded(turning, 3) + " " + rounded(spiral, 3));
        }
  }

  TEST(Meshes, SmoothSolutionsConvergeInABentPipe)
  {
    const Settings along_a_torus =
      with(exact("sin(2*y + 1)*exp(-atan2(z, x))"),
           {{"Dimension", "3"},
            {"Mesh/Generator", "torus"},
            {"Mesh/Generator arguments", "2 : 0.5 : 5 : 1.5707963267948966"},
            {"Equation/Velocity", "-z; 0; x"}});
    const Settings across_the_file =
      with(with(bent_pipe, exact("sin(2*y - 0.6*atan2(-z, x) + 1)*exp(-atan2(-z, x))")),
           {{"Equation/Velocity", "z; 0.3; -x"}});
    for (int p = 1; p <= 3; ++p)
      {
        const Settings scheme = {{"Equation/Reaction", "1"},
                                 {"Time/Mode", "steady"},
                                 {"Limiter/Type", "none"},
                                 {"Discretization/Degree", std::to_string(p)}};
        const double   along  = order(with(along_a_torus, scheme), 0);
        const double   across = order(with(across_the_file, scheme), 0);
        EXPECT_GE(along, p + 0.5);
        EXPECT_GE(across, p + 0.5);
        RecordProperty("pipe_" + std::to_string(p), rounded(along, 3) + " " + rounded(across, 3));
      }
  }

  TEST(Meshes, AConstantStaysConstantOnCurvedHexahedra)
  {
    const Settings         shell = {{"Dimension", "3"},
                                    {"Mesh/Generator", "hyper_shell"},
                                    {"Mesh/Generator arguments", "0,0,0 : 0.5 : 1 : 12 : false"}};
    const ScratchDirectory scratch;
    Dice                   dice(41);
    for (int degree = 1; degree <= max_degree; ++degree)
      for (const Settings &mesh :
           {dice.on_file({{"Dimension", "3"}, {"Mesh/Cells", "3,2,2"}}, scratch, true),
            degree < 5 ? bent_pipe : shell, shell})
        {
          const Settings settings =
            with(with(mesh, exact("1")), {{"Equation/Velocity", "1; -0.6; 0.3"},
                                          {"Limiter/Type", "none"},
                                          {"Time/Maximum steps", "2"},
                                          {"Discretization/Degree", std::to_string(degree)}});
          const Summary summary = simulate(settings).summary;
          EXPECT_LT(summary.errors->linf, 1e-11) << describe(settings);
          EXPECT_EQ(summary.warnings, std::vector<std::string>()) << describe(settings);
        }
  }

  TEST(Meshes, RotationInAnAnnulusTakesNoMoreSweepsUnderRefinement)
  {
    for (const Settings &flow : {Settings{{"Equation/Stream function", "-(x^2 + y^2)/2"}},
                                 {{"Equation/Velocity", "-y; x"}}})
      {
        std::uint64_t coarser = 1000;
        for (const std::string refinements : {"2", "3", "4", "5"})
          {
            const std::uint64_t sweeps =
              simulate(with(with(annulus, flow),
                            {{"Mesh/Refinements", refinements},
                             {"Time/CFL", "5"},
                             {"Time/Maximum steps", "1"},
                             {"Equation/Initial condition", "sin(9*x)*sin(7*y) > 0.1"}}))
                .summary.state.iterations;
            EXPECT_LE(sweeps, coarser) << describe(flow) << " " << refinements;
            RecordProperty("sweeps_" + flow.begin()->first.substr(9, 6) + refinements,
                           static_cast<int>(sweeps));
            coarser = sweeps;
          }
      }
  }

  TEST(Meshes, AStreamFunctionFollowsTheWalls)
  {
    // Without the walls, the flow would cross the polygon that stands for the cylinder.
    for (const std::string degree : {"1", "3"})
      {
        const Summary summary = simulate({{"Equation/Initial condition", "1"},
                                          {"Equation/Exact solution", "1"},
                                          {"Boundary/Inflow at inlet", "1"},
                                          {"Boundary/Inflow at y min", "1"},
                                          {"Boundary/Inflow at y max", "1"},
                                          {"Boundary/Inflow", "99"},
                                          {"Discretization/Degree", degree},
                                          {"Limiter/Type", "none"},
                                          {"Solver/Tolerance", "auto"},
                                          {"Time/Maximum steps", "3"}},
                                         "cookbook/cylinder-2d")
                                  .summary;
        EXPECT_LT(summary.errors->linf, 1e-11);
        EXPECT_EQ(summary.bounds[0].upper, 1);
        EXPECT_EQ(summary.warnings, std::vector<std::string>());
      }
    EXPECT_EQ(
      count_warnings(
        simulate({{"Equation/Stream function", "y + x"}, {"Boundary/Walls", "y min"}}).summary,
        "far from constant"),
      1);
  }

  TEST(Meshes, NothingCrossesAWall)
  {
    const Outcome outcome = simulate({{"Boundary/Walls", "all"},
                                      {"Equation/Velocity", "0.01; sin(pi*y)"},
                                      {"Equation/Initial condition", "2*x"},
                                      {"Time/End time", "0.2"}});
    EXPECT_NEAR(outcome.masses.back(), 1, 1e-13);
    EXPECT_EQ(count_warnings(outcome.summary, "divergence"), 1);
  }

  TEST(Meshes, RegionsAndJumpsOnFacesHoldTheirMaterials)
  {
    // Along x, u grows to 1/2 on the left, and then decays.
    const ScratchDirectory scratch;
    Dice                   dice(42);
    const Settings         mesh = dice.on_file({{"Dimension", "2"},
                                                {"Mesh/Cells", "8,3"},
                                                {"Equation/Velocity", "1; 0"},
                                                {"Time/Mode", "steady"},
                                                {"Discretization/Degree", "6"}},
                                               scratch, false);
    for (const std::string is_left : {"region == left", "region != 2", "x < 0.5", "x <= 0.5"})
      EXPECT_LT(simulate(with(mesh, {{"Equation/Source", is_left},
                                     {"Equation/Reaction", "if(" + is_left + ", 0, 3)"},
                                     {"Equation/Exact solution",
                                      "if(region == left, x, exp(-3*(x - 0.5))/2)"}}))
                  .summary.errors->linf,
                1e-9)
        << is_left;
  }

  TEST(Meshes, FctWorksOnAnyCartesianCells)
  {
    const Settings pulse     = {{"Limiter/Type", "fct"},
                                {"Mesh/Periodic", "x, y"},
                                {"Equation/Initial condition", "x > 0.3 && y < 0.4"},
                                {"Time/CFL", "0.05"},
                                {"Time/Maximum steps", "3"}};
    const Outcome  generated = simulate(with(pulse, {{"Mesh/Generator", "hyper_cube"},
                                                     {"Mesh/Generator arguments", "0 : 1 : false"},
                                                     {"Mesh/Refinements", "3"}}));
    EXPECT_GT(generated.summary.state.fct_steps, 0U);
    EXPECT_LT(difference_by_place(
                generated, simulate(with(pulse, {{"Mesh/Cells", "2"}, {"Mesh/Refinements", "2"}}))),
              1e-12);
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "'fct' needs Cartesian cells", refusal([] {
                          simulate(with(annulus, {{"Limiter/Type", "fct"}}));
                        }));
  }

  TEST(Meshes, ASteadyStateNeedsOpenStreamlines)
  {
    const Settings steady = with(annulus, {{"Time/Mode", "steady"},
                                           {"Mesh/Refinements", "2"},
                                           {"Boundary/Inflow", "1"},
                                           {"Equation/Exact solution", "1"}});
    for (const Settings &flow : {Settings{{"Equation/Stream function", "x^2 + y^2"}},
                                 {{"Equation/Stream function", "(x-0.75)^2 + y^2"}}})
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, "closed streamlines",
                          refusal([&] { simulate(with(steady, flow)); }));

    // A spiral from the inner circle to the outer one.
    EXPECT_LT(simulate(with(steady, {{"Equation/Stream function", "x^2 + y^2 + 0.1*atan2(y, x)"}}))
                .summary.errors->linf,
              1e-9);
  }

  TEST(Simulation, ItsPositionsAreThoseOfItsValues)
  {
    Log              log;
    const Simulation simulation(
      problem_of({{"Mesh/Cells", "3, 2"}, {"Equation/Initial condition", "x + 10*y"}}),
      Communicator(), log);
    const std::vector<double> values    = simulation.solution()[0];
    const std::vector<Point>  positions = simulation.positions();
    ASSERT_EQ(positions.size(), values.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      EXPECT_NEAR(values[i], positions[i][0] + 10 * positions[i][1], 1e-12);
  }
} // namespace leeward::test
