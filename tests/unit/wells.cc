#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    Outcome
    with_wells(const Settings &settings, const std::string &file = "")
    {
      Outcome outcome = simulate(settings, file, Communicator());
      EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending << describe(settings);
      EXPECT_EQ(join(outcome.summary.warnings, "\n"), "") << describe(settings);
      return outcome;
    }

    /// The wells follow the parts of the boundary, in the order of their names.
    const Discharge &
    last_well(const Outcome &outcome)
    {
      return outcome.summary.state.last.discharges.back();
    }

    const Settings well_pair = {{"Wells/Position of in", "0.21, 0.3"},
                                {"Wells/Rate of in", "2"},
                                {"Wells/Position of out", "0.75, 0.75"},
                                {"Wells/Rate of out", "-2"},
                                {"Boundary/Walls", "all"},
                                {"Mesh/Cells", "8"}};
  } // namespace

  TEST(Wells, APumpAndAnInjectionKeepBothBounds)
  {
    for (const std::string name : {"pump", "injection"})
      {
        const Outcome outcome = with_wells({}, "../tests/hard-input/" + name);
        EXPECT_EQ(outcome.summary.bounds[0].upper, 1);
        EXPECT_EQ(outcome.values_over_run.lower, 0);
        EXPECT_LE(outcome.values_over_run.upper, 1);
        EXPECT_GT(outcome.values_over_run.upper, 0.99);
      }

    // Half of the flow leaves by the pump. The injection fills its screen as 1 - exp(-t).
    const Outcome pump = with_wells({{"Time/End time", "40"}}, "../tests/hard-input/pump");
    EXPECT_NEAR(last_well(pump).rates[0], 0.5, 1e-10);
    const Outcome injection =
      with_wells({{"Output/Probes", "0.4"}}, "../tests/hard-input/injection");
    EXPECT_NEAR(injection.summary.state.last.probes[0], 1 - std::exp(-8), 1e-6);
  }

  TEST(Wells, TheMeanAgeIsThePoreVolumeOverTheFlow)
  {
    const ScratchDirectory scratch;
    const Settings         age =
      with(well_pair,
           {{"Equation/Porosity", "0.3"}, {"Equation/Source", "0.3"}, {"Time/Mode", "steady"}});
    for (const Settings &changes : std::vector<Settings>{
           {},
           {{"Equation/Longitudinal dispersivity", "0.05"},
            {"Equation/Transverse dispersivity", "0.005"}},
           {{"Mesh/File",
             scratch.write("square.msh",
                           gmsh_simplices({4, 4}, [](const Point &x) { return warp(x, 2); }))},
            {"Mesh/Cells", "16"}},
           {{"Adaptivity/Levels", "2"},
            {"Adaptivity/Tolerance", "inf"},
            {"Adaptivity/Region", "x + y < 0.6"}},
           {{"Solver/Method", "gmres"}},
           {{"Dimension", "3"},
            {"Mesh/Cells", "4"},
            {"Wells/Position of in", "0.21, 0.3, 0; 0.3, 0.3, 0.6"},
            {"Wells/Position of out", "0.75, 0.75, 0.5"}}})
      {
        const Outcome outcome = simulate(with(age, changes), "", Communicator());
        EXPECT_NEAR(last_well(outcome).outflow, 2, 1e-13);
        EXPECT_NEAR(last_well(outcome).carried[0] / 2, 0.3 / 2, 1e-9) << describe(changes);
      }
  }

  /// Decay marks the age, which on the way from a well to the radius r is pi r^2 / Q. The mesh is a
  /// disc, so that the well's own flow is radial.
  TEST(Wells, TheirOwnFlowIsThePotentialFlow)
  {
    const auto error = [](const std::string &refinements) {
      const Outcome outcome = simulate({{"Mesh/Generator", "hyper_ball_balanced"},
                                        {"Mesh/Generator arguments", "0, 0 : 1"},
                                        {"Mesh/Refinements", refinements},
                                        {"Wells/Position of w", "0, 0"},
                                        {"Wells/Rate of w", "pi"},
                                        {"Boundary/Inflow at w", "1"},
                                        {"Equation/Reaction", "1"},
                                        {"Equation/Exact solution", "exp(-x^2 - y^2)"},
                                        {"Time/Mode", "steady"}},
                                       "", Communicator());
      return outcome.summary.errors->l2;
    };
    EXPECT_LT(error("4"), 2e-3);
    EXPECT_GE(std::log2(error("3") / error("4")), 0.9);
  }

  TEST(Wells, RatesMayReverse)
  {
    for (const std::string time_degree : {"0", "2"})
      for (const std::string dispersivity : {"0", "0.05"})
        {
          const Outcome outcome =
            with_wells(with(well_pair, {{"Wells/Rate of in", "t < 0.1 ? 2 : -1"},
                                        {"Wells/Rate of out", "t < 0.1 ? -2 : 1"},
                                        {"Boundary/Inflow at in", "3"},
                                        {"Boundary/Inflow at out", "1"},
                                        {"Equation/Initial condition", "1"},
                                        {"Equation/Longitudinal dispersivity", dispersivity},
                                        {"Discretization/Time degree", time_degree},
                                        {"Time/Time step", "0.025"},
                                        {"Time/End time", "0.2"}}));
          EXPECT_TRUE((Range{1, 3}.holds(outcome.values_over_run, 0)));
          EXPECT_NEAR(outcome.steps[3].discharges.end()[-2].totals[0], -0.6, 1e-12);
          EXPECT_NEAR(last_well(outcome).flow, -1, 1e-13);
          EXPECT_NEAR(outcome.masses.back(),
                      1 - outcome.steps.back().discharges.end()[-2].totals[0] -
                        last_well(outcome).totals[0],
                      1e-12);
        }
  }

  TEST(Wells, AMassRateIsExactOnAnyMeshAndBringsNoFluid)
  {
    for (const std::string place : {"0.5, 0.5", "0.31, 0.5", "0, 1", "0.1, 0.2; 0.9, 0.77"})
      {
        const Outcome outcome = with_wells({{"Mesh/Cells", "4"},
                                            {"Equation/Velocity", "0; 0"},
                                            {"Wells/Position of leak", place},
                                            {"Wells/Mass rate of leak", "6*t"},
                                            {"Adaptivity/Levels", "2"},
                                            {"Adaptivity/Tolerance", "inf"},
                                            {"Adaptivity/Region", "x < t"},
                                            {"Discretization/Time degree", "1"},
                                            {"Time/Time step", "0.25"}});
        EXPECT_NEAR(outcome.masses.back(), 3, 1e-13) << place;
        EXPECT_EQ(last_well(outcome).flow, 0);
      }
  }

  TEST(Wells, StepsEndWhereARateIsSwitched)
  {
    for (const std::string time_degree : {"0", "2"})
      for (const auto &[rate, total] : {std::pair<std::string, double>{"t < 10 ? 100 : 0", 1000},
                                        {"100*(t > 30 && t <= 40.5)", 1050},
                                        {"fmod(t, 70) < 0.1", 0.3}})
        {
          const Outcome outcome = with_wells({{"Mesh/Cells", "2"},
                                              {"Wells/Position of leak", "0.3, 0.3"},
                                              {"Wells/Mass rate of leak", rate},
                                              {"Discretization/Time degree", time_degree},
                                              {"Time/Time step", "100"},
                                              {"Time/End time", "200"}});
          EXPECT_NEAR(outcome.masses.back(), total, 1e-10) << rate;
        }
  }

  TEST(Wells, AnOutflowThatTheyMultiplyDrawsAWarning)
  {
    const Settings settings = {{"Mesh/Cells", "4"},
                               {"Equation/Velocity", "0.01; 0"},
                               {"Wells/Position of w", "0.4, 0.4"},
                               {"Wells/Rate of w", "1"},
                               {"Time/Mode", "steady"}};
    EXPECT_EQ(count_warnings(simulate(settings).summary, "multiplied by 101"), 1);
  }

  /// Recharge of value 0 dilutes a stream: (1 + x) u = 1.
  TEST(Wells, RechargeKeepsTheOrder)
  {
    const auto error = [](const std::string &cells) {
      return with_wells({{"Mesh/Cells", cells},
                         {"Equation/Velocity", "1; 0"},
                         {"Equation/Fluid source", "1"},
                         {"Boundary/Inflow at x min", "1"},
                         {"Boundary/Inflow at fluid source", "0"},
                         {"Equation/Exact solution", "1/(1 + x)"},
                         {"Time/Mode", "steady"}})
        .summary.errors->linf;
    };
    EXPECT_GE(std::log2(error("8") / error("16")), 3.5);
  }

  TEST(Wells, BadInputIsRefusedWithItsCause)
  {
    for (const auto &[changes, words] : std::vector<std::pair<Settings, std::string>>{
           {{{"Wells/Position of in", "1.2, 0.3"}}, "lies outside the mesh"},
           {{{"Wells/Position of in", "0.2, 0.3; 0.2, -1"}}, "lies outside the mesh"},
           {{{"Wells/Rate of in", "1"}}, "cannot balance"},
           {{{"Wells/Rate of in", "2 + t"}}, "cannot balance"},
           {{{"Wells/Rate of third", "1"}}, "needs Wells/Position of third"},
           {{{"Boundary/Value at in", "1"}}, "a well takes only"},
           {{{"Wells/Position of x min", "0.5, 0.5"}, {"Wells/Rate of x min", "0"}},
            "is that of a boundary too"}})
      {
        const std::string message =
          refusal([&changes = changes] { simulate(with(well_pair, changes), "", Communicator()); });
        EXPECT_NE(message.find(words), std::string::npos) << message;
      }
  }
} // namespace leeward::test
