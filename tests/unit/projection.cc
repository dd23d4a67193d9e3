// Equation/Incompressible. It runs on one rank and on several.

#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    using ::testing::IsSubstring;

    Outcome
    project(const Settings &settings, const Communicator &communicator = Communicator())
    {
      return simulate(with(settings, {{"Equation/Incompressible", "true"}}), "", communicator);
    }

    /// A rough case on a warped mesh, whose velocity has noise down to the spacing of the nodes.
    Settings
    noisy_case(Dice &dice, const ScratchDirectory &scratch)
    {
      Settings                 settings = dice.on_file(dice.rough_case(-2, 4), scratch, true);
      const int                dim      = std::stoi(settings["Dimension"]);
      const std::string        in_time  = dice.pick({"", "", "*cos(4*t)", "*(1 + sin(x + t)/9)"});
      std::vector<std::string> velocity(dim);
      for (std::string &component : velocity)
        {
          std::string phase = "1";
          for (int axis = 0; axis < dim; ++axis)
            phase += " + " + exactly(900 * dice.fraction()) + "*" + "xyz"[axis];
          component = join({"(", dice.pick({"1", "-0.7"}), "+",
                            dim == 1 ? "0.3" : dice.pick({"0.01", "0.3", "2"}), "*sin(", phase,
                            "))", in_time},
                           "");
        }
      return with(
        settings,
        {{"Equation/Velocity", join(velocity, ";")},
         {"Equation/Stream function", ""},
         {"Equation/Porosity", dice.pick({"1", "0.3", "0.3 + sin(70*x)/4"})},
         {"Boundary/Walls", dim > 1 ? dice.pick({"", "", "y min, y max", "all"}) : ""},
         {"Discretization/Degree",
          std::to_string(std::min(std::stoi(settings["Discretization/Degree"]), dim == 3 ? 4 : 8))},
         {"Discretization/Time degree", dice.pick({"0", "0", "1", "2"})}});
    }

    TEST(Projection, NoisyFlowsKeepConstantsBoundsAndMass)
    {
      const ScratchDirectory scratch;
      Dice                   dice(30);
      for (int trial = 0; trial < 80; ++trial)
        {
          const Settings settings = noisy_case(dice, scratch);
          SCOPED_TRACE(describe(settings));
          const double round_off = 1e-12 * std::max(1., std::stod(settings.at("Time/CFL")));

          const Outcome rough = project(settings);
          EXPECT_TRUE(rough.summary.converged) << rough.summary.ending;
          EXPECT_EQ(count_warnings(rough.summary, "divergence"), 0);
          EXPECT_GE(rough.values_over_run.lower, 0.25);
          EXPECT_LE(rough.values_over_run.upper, 1.5);
          EXPECT_LE(std::abs(rough.summary.state.last.mass_defect),
                    round_off * rough.summary.state.last.mass);

          const Range constant = project(with(settings, {{"Equation/Initial condition", "1"},
                                                         {"Boundary/Inflow", "1"},
                                                         {"Limiter/Type", "none"}}))
                                   .values_over_run;
          EXPECT_NEAR(constant.lower, 1, round_off);
          EXPECT_NEAR(constant.upper, 1, round_off);
        }
    }

    TEST(Projection, TheRanksDoNotMatter)
    {
      const ScratchDirectory scratch;
      Dice                   dice(31);
      for (int trial = 0; trial < 12; ++trial)
        {
          const Settings settings = with(noisy_case(dice, scratch), {{"Time/CFL", "2"}});
          const Outcome  alone    = project(settings, Communicator(MPI_COMM_SELF));
          const Outcome  shared   = project(settings);
          EXPECT_LT(largest_difference(alone.values, shared.values), 1e-10) << describe(settings);
          EXPECT_NEAR(alone.summary.state.projection_change, shared.summary.state.projection_change,
                      1e-12);
        }
    }

    TEST(Projection, ASmoothFlowKeepsItsOrder)
    {
      // The solution is a function of the stream function, y + sin(2x + 3y)/6.
      const std::string exact = "sin(4*(y + sin(2*x + 3*y)/6))";
      for (const int degree : {1, 2, 3, 4})
        {
          const auto error = [&](const std::string &cells) {
            return project({{"Equation/Velocity", "1 + cos(2*x + 3*y)/2; -cos(2*x + 3*y)/3"},
                            {"Equation/Exact solution", exact},
                            {"Boundary/Inflow", exact},
                            {"Time/Mode", "steady"},
                            {"Limiter/Type", "none"},
                            {"Mesh/Cells", cells},
                            {"Discretization/Degree", std::to_string(degree)}})
              .summary.errors->l2;
          };
          EXPECT_GT(std::log2(error("16") / error("32")), degree + 0.5) << degree;
        }
    }

    TEST(Projection, ItReportsTheChangeAndWarnsOfALargeOne)
    {
      // In 1D only the inflow's 1 remains: the change is the norm of a x over that of 1 + a x.
      for (const double a : {0.03, 1.})
        {
          const Summary summary =
            project({{"Dimension", "1"}, {"Equation/Velocity", "1 + " + exactly(a) + "*x"}})
              .summary;
          EXPECT_NEAR(summary.state.projection_change, std::sqrt(a * a / (3 + 3 * a + a * a)),
                      1e-12);
          EXPECT_EQ(count_warnings(summary, "changes the flow by"), a == 1 ? 1 : 0);
        }
      EXPECT_EQ(
        project({{"Equation/Velocity", "0.5 - y; x - 0.5"}}).summary.state.projection_change, 0);
      EXPECT_EQ(count_warnings(simulate({{"Equation/Velocity", "1 + x; 0"}}).summary,
                               "Equation/Incompressible"),
                1);
    }

    TEST(Projection, InflowWithoutOutflowIsRefused)
    {
      EXPECT_PRED_FORMAT2(IsSubstring, "there is no outflow", refusal([] {
                            project({{"Boundary/Walls", "x max, y max"}});
                          }));
    }

    TEST(Projection, AProductOfSpaceAndTimeGivesWhatEachInstantWould)
    {
      const auto solve = [](const std::string &in_time) {
        return project(
                 {{"Equation/Velocity", "(1 + x*y)*" + in_time + "; -" + in_time + "*sin(x + y)/2"},
                  {"Equation/Initial condition", "x > 0.43"},
                  {"Boundary/Inflow", "y"},
                  {"Mesh/Cells", "6"},
                  {"Discretization/Time degree", "2"},
                  {"Time/Time step", "0.1"}})
          .values;
      };
      EXPECT_LT(largest_difference(solve("cos(3*t)"), solve("cos(3*t + 0*x)")), 1e-11);
    }

    TEST(Projection, UnitsDoNotMatter)
    {
      const auto solve = [](const std::string &length, const std::string &speed) {
        return project({{"Equation/Constants", "L = " + length + ", U = " + speed},
                        {"Equation/Velocity", "U*(1 + sin(9*x/L + 5*y/L)/2); U*cos(7*y/L)"},
                        {"Mesh/Upper corner", "L"},
                        {"Boundary/Walls", "y min"},
                        {"Boundary/Inflow", "y > 0.43*L"},
                        {"Time/End time", "L/U"},
                        {"Time/CFL", "4"}})
          .values;
      };
      EXPECT_LT(largest_difference(solve("1", "1"), solve("1e-9", "1e-20")), 1e-10);
      EXPECT_LT(largest_difference(solve("1", "1"), solve("1e12", "1e7")), 1e-10);
    }
  } // namespace
} // namespace leeward::test
