#include "support.h"

// The cases in tests/hard-input, and others of their kinds.
namespace leeward::test
{
  namespace
  {
    Outcome
    hard_case(const std::string &name, const Settings &changes = {})
    {
      Outcome outcome = simulate(changes, "../tests/hard-input/" + name);
      EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending;
      return outcome;
    }

    const Settings no_limiter = {{"Limiter/Type", "none"}};

    const std::vector<Settings> every_unlimited_method = {
      no_limiter, with(no_limiter, {{"Solver/Method", "gmres"}}),
      with(no_limiter, {{"Solver/Method", "trilinos"}})};
  } // namespace

  TEST(HardInput, AnEddyIsStable)
  {
    // From an independent solver on assembled matrices.
    EXPECT_NEAR(hard_case("unstable-eddy").values_at_end.upper, 0.237, 0.0005);
    for (const Settings &method : every_unlimited_method)
      {
        const Range values = hard_case("unstable-eddy", method).values_at_end;
        EXPECT_NEAR(values.lower, -0.06, 0.005);
        EXPECT_NEAR(values.upper, 0.25, 0.005);
      }
  }

  TEST(HardInput, ASlowLayerHoldsMore)
  {
    const Summary summary = hard_case("slow-layer").summary;
    EXPECT_LT(summary.errors->linf, 1e-12);
    EXPECT_EQ(count_warnings(summary, "keep only the sign"), 1);
    for (const Settings &method : every_unlimited_method)
      EXPECT_LT(hard_case("slow-layer", method).summary.errors->linf, 1e-11);
  }

  TEST(HardInput, DivergenceWithinACellIsFound)
  {
    // The speed is 1 on every face, so no cell has a net outflow.
    const Summary summary =
      hard_case("slow-layer", {{"Equation/Velocity", "1 - 0.1*sin(8*pi*x)^2"},
                               {"Equation/Exact solution", "1/(1 - 0.1*sin(8*pi*x)^2)"},
                               {"Discretization/Degree", "8"}})
        .summary;
    EXPECT_LT(summary.errors->linf, 2e-3);
    EXPECT_EQ(summary.bounds[0].upper, infinity);
  }

  TEST(HardInput, AMaterialMayEndOnAFace)
  {
    const Outcome outcome = hard_case("material-face");
    EXPECT_NEAR(outcome.values_at_end.upper, 0.5, 1e-13);
    for (const std::string void_region :
         {"x<=0.5", "sign(0.5-x)>0", "1-floor(2*x)", "ceil(0.5-x)", "x!=0.5 && x<=0.5"})
      EXPECT_EQ(
        hard_case("material-face", {{"Equation/Source", "if(" + void_region + ", 1, 0)"},
                                    {"Equation/Reaction", "if(" + void_region + ", 0, 1e4)"}})
          .values,
        outcome.values)
        << void_region;
    EXPECT_NEAR(
      hard_case("material-face", {{"Discretization/Sampling", "nodal"}}).values_at_end.upper, 0.94,
      0.005);
  }

  TEST(HardInput, APulseMayEndWithAStep)
  {
    for (const std::string time_degree : {"0", "1", "3"})
      for (const std::string pulse : {"t<=0.1", "t<0.1", "t>0 && t<0.1", "t>=0.05 && t<=0.15"})
        EXPECT_NEAR(hard_case("pulse", {{"Boundary/Inflow", pulse},
                                        {"Discretization/Time degree", time_degree},
                                        {"Mesh/Upper corner", "8"},
                                        {"Mesh/Cells", "128"}})
                      .summary.state.last.mass,
                    0.1, 1e-14)
          << pulse;
  }

  TEST(HardInput, APulseStaysOnItsStepInALongRun)
  {
    EXPECT_NEAR(hard_case("pulse", {{"Boundary/Inflow", "0"},
                                    {"Equation/Source", "t > 99.9 && t <= 99.95"},
                                    {"Mesh/Periodic", "x"},
                                    {"Mesh/Cells", "1"},
                                    {"Time/Time step", "0.01"},
                                    {"Time/End time", "100"}})
                  .summary.state.last.mass,
                0.05, 1e-13);
  }

  TEST(HardInput, InflowMayJumpBetweenFacesAndTestItsOwnSide)
  {
    const Settings slot = {
      {"Time/Mode", "steady"}, {"Equation/Velocity", "1; 0"}, {"Mesh/Cells", "10"}};
    for (const std::string inflow :
         {"y>0.3 && y<0.7", "y>=0.3 && y<=0.7", "x==0 && abs(y-0.5)<0.2"})
      EXPECT_NEAR(simulate(with(slot, {{"Boundary/Inflow", inflow}})).summary.state.last.mass, 0.4,
                  1e-14)
        << inflow;
  }

  TEST(HardInput, PseudoTimeConvergesOnSmallData)
  {
    EXPECT_NEAR(hard_case("pseudo-time-units").summary.state.last.mass, 1e-15, 1e-27);
  }

  TEST(HardInput, AxesMayHaveTheirOwnUnits)
  {
    const Summary small = hard_case("mixed-axis-units").summary;
    const Summary plain =
      hard_case("mixed-axis-units", {{"Equation/Constants", "L=1"}, {"Mesh/Upper corner", "1"}})
        .summary;
    EXPECT_NEAR(small.errors->linf, 0.048, 0.0005);
    EXPECT_NEAR(small.errors->linf, plain.errors->linf, 1e-12);
  }

  TEST(HardInput, MapCoordinatesKeepTheBounds)
  {
    const Outcome outcome = hard_case("utm-bounds");
    EXPECT_EQ(outcome.values_over_run.lower, 10);
    EXPECT_EQ(outcome.values_over_run.upper, 20);
    EXPECT_EQ(outcome.summary.warnings, std::vector<std::string>());
    EXPECT_LT(largest_difference(outcome.values,
                                 hard_case("utm-bounds", {{"Equation/Constants", "a=0, b=0"},
                                                          {"Mesh/Lower corner", "0"},
                                                          {"Mesh/Upper corner", "100"}})
                                   .values),
              1e-10);
  }

  TEST(HardInput, AFormulaThatLosesDigitsKeepsThemToo)
  {
    const Outcome outcome = simulate({{"Mesh/Lower corner", "5e5, 5e6"},
                                      {"Mesh/Upper corner", "5e5+1, 5e6+1"},
                                      {"Equation/Stream function", "sin(pi*x)*sin(pi*y)"},
                                      {"Equation/Initial condition", "sin(7*x) > 0.1 ? 20 : 10"},
                                      {"Time/End time", "0.2"}});
    EXPECT_EQ(outcome.values_over_run.lower, 10);
    EXPECT_EQ(outcome.values_over_run.upper, 20);
    EXPECT_EQ(outcome.summary.warnings, std::vector<std::string>());
  }

  TEST(HardInput, ASolutionMayDecayToNothing)
  {
    EXPECT_LT(hard_case("decay-underflow").values_at_end.magnitude(), 1e-300);
    for (const Settings &method : every_unlimited_method)
      EXPECT_LT(hard_case("decay-underflow", with(method, {{"Equation/Reaction", "1e4"},
                                                           {"Time/Time step", "1"},
                                                           {"Mesh/Cells", "4"}}))
                  .values_at_end.magnitude(),
                1e-300);
  }

  TEST(HardInput, NodesOnANoSlipWallFollowTheirCells)
  {
    // The largest inflow is at the node below the wall, 0.2764 of a cell away.
    const Outcome outcome = hard_case("no-slip-wall");
    const double  gap     = 50 * (1 - 1 / std::sqrt(5.)) / 2 / 16;
    EXPECT_NEAR(outcome.values.back(), 350 - gap, 1e-10);
    EXPECT_NEAR(outcome.summary.errors->linf, gap, 1e-10);
    for (const Settings &method : every_unlimited_method)
      for (const std::string velocity : {"4*y*(1-y); 0", "sin(pi*y); 0"})
        for (const std::string degree : {"2", "3", "5"})
          EXPECT_LT(hard_case("no-slip-wall", with(method, {{"Equation/Velocity", velocity},
                                                            {"Discretization/Degree", degree}}))
                      .summary.errors->linf,
                    1e-8);
    EXPECT_LT(
      hard_case("no-slip-wall", with(no_limiter, {{"Dimension", "3"},
                                                  {"Mesh/Cells", "3"},
                                                  {"Equation/Velocity", "y*(1-y)*z*(1-z); 0; 0"}}))
        .summary.errors->linf,
      1e-8);
  }

  TEST(HardInput, AWallNodeIsAsGoodAsItsCellWhereTheFlowConverges)
  {
    // The first cell of the wall holds values from 1 to 1.02.
    const std::string psi = "y^2*(1+x)";
    EXPECT_LT(simulate({{"Equation/Stream function", psi},
                        {"Boundary/Inflow", "1 + " + psi},
                        {"Equation/Exact solution", "1 + " + psi},
                        {"Time/Mode", "steady"},
                        {"Mesh/Cells", "8"}})
                .summary.errors->linf,
              0.02);
  }

  TEST(HardInput, ASourceOnANoSlipWallIsLeftOut)
  {
    const Settings source = {
      {"Equation/Source", "1"}, {"Boundary/Inflow", "0"}, {"Equation/Exact solution", ""}};
    const Outcome outcome = hard_case("no-slip-wall", source);
    EXPECT_EQ(count_warnings(outcome.summary, "Equation/Source: 1% of it"), 1);
    EXPECT_NEAR(outcome.summary.state.last.mass_defect, 0, 1e-13);
    for (std::size_t i = 0; i < outcome.values.size(); ++i)
      if (const auto [x, y, z] = outcome.points[i]; y > 0 && y < 1)
        {
          EXPECT_NEAR(outcome.values[i], x / (4 * y * (1 - y)), 1e-10);
        }
  }

  TEST(HardInput, ACellWithoutFlowHasNoSteadyState)
  {
    EXPECT_PRED_FORMAT2(
      ::testing::IsSubstring, "no flow and no reaction", refusal([] {
        hard_case("no-slip-wall", {{"Mesh/Cells", "4, 100"}, {"Equation/Velocity", "y > 0.01; 0"}});
      }));
  }

  TEST(HardInput, AFlowThatStartsFromRestIsWarnedOf)
  {
    for (const std::string time_degree : {"0", "2"})
      EXPECT_EQ(
        count_warnings(hard_case("spin-up", {{"Discretization/Time degree", time_degree}}).summary,
                       "Follow CFL"),
        1);
    EXPECT_EQ(count_warnings(hard_case("spin-up", {{"Equation/Velocity", "1 + 9*t"}}).summary,
                             "Follow CFL"),
              1);
    EXPECT_EQ(count_warnings(hard_case("spin-up", {{"Equation/Velocity", "1 + t"}}).summary, "CFL"),
              0);
  }

  TEST(HardInput, StepsFollowTheCflNumber)
  {
    const Settings following = {{"Time/Follow CFL", "true"}};
    const Summary  summary   = hard_case("spin-up", following).summary;
    EXPECT_LT(summary.errors->linf, 0.01);
    EXPECT_EQ(summary.warnings, std::vector<std::string>());

    const std::map<std::string, std::function<double(double)>> flows = {
      {"sin(pi*t)", [](const double t) { return std::sin(M_PI * t); }},
      {"sin(8*pi*t)", [](const double t) { return std::sin(8 * M_PI * t); }},
      {"t > 0.6 && t < 0.62 ? 5 : 0", [](const double t) { return t > 0.6 && t < 0.62 ? 5 : 0; }}};
    for (const auto &[text, speed] : flows)
      for (const std::string longest : {"", "0.05"})
        {
          const std::vector<StepRecord> steps =
            hard_case("spin-up",
                      with(following, {{"Equation/Velocity", text}, {"Time/Time step", longest}}))
              .steps;
          for (const StepRecord &step : steps)
            {
              EXPECT_LE(step.dt, longest.empty() ? 1 : 0.05);
              for (int i = 1; i < 20; ++i)
                EXPECT_LE(std::abs(speed(step.time - step.dt * i / 20)) * step.dt * 64, 1.02)
                  << text;
            }
          EXPECT_LT(steps.size(), 70U) << text;
          EXPECT_EQ(steps.back().time, 1);
        }
  }
} // namespace leeward::test
