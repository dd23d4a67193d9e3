// The ways in which variable flows save work must not change their results. It runs on one rank and
// on several.

#include "base/text.h"

#include <regex>

#include "support.h"

namespace leeward::test
{
  namespace
  {
    const Settings fronts = {{"Equation/Initial condition", "sin(9*x + 1)*sin(7*y + 2) > 0.1"},
                             {"Boundary/Inflow", "x > 0.43"},
                             {"Mesh/Cells", "9"},
                             {"Time/Time step", "0.07"}};

    TEST(Shortcuts, EliminationAgreesWithPivotedLu)
    {
      const ScratchDirectory scratch;
      Dice                   dice(50);
      for (int trial = 0; trial < 60; ++trial)
        {
          Settings settings = dice.with_vortices(dice.rough_case(-2, 3));
          if (trial % 2 == 0)
            settings = dice.on_file(settings, scratch, true);
          settings =
            with(settings, {{"Discretization/Degree",
                             settings["Dimension"] == "3" ? "1" : dice.pick({"1", "2", "3"})},
                            {"Discretization/Time degree", dice.pick({"0", "1", "2", "3"})},
                            {"Equation/Reaction", dice.pick({"0", "3", "x > 0.43 ? 1e3 : 0.1"})},
                            {"Limiter/Type", "none"}});
          EXPECT_LT(largest_difference(
                      simulate(settings, "", Communicator()).values,
                      simulate(with(settings, {{"Solver/Block inverse", "dense"}})).values),
                    1e-10)
            << describe(settings);
        }
    }

    TEST(Shortcuts, ASumOfTermsGivesWhatEachInstantWould)
    {
      // The last two have a jump on a face, and terms whose divergences cancel.
      for (const auto &[entry, flow] :
           {std::pair("Equation/Stream function", "sin(3*x)*y*cos(4*T) + x*y*sin(5*T) - y/3"),
            {"Equation/Velocity", "cos(6*T) + y; (1 + x)*sin(6*T)"},
            {"Equation/Velocity", "(x < 1/3)*cos(6*T) + sin(T); 0"},
            {"Equation/Velocity", "x*(1 + T); -y*(T + 1)"}})
        for (const std::string time_degree : {"0", "2"})
          {
            const auto solve = [&, entry = entry,
                                text = std::string(flow)](const std::string &time) {
              return simulate(
                with(fronts, {{entry, std::regex_replace(text, std::regex("T"), time)},
                              {"Discretization/Time degree", time_degree}}),
                "", Communicator());
            };
            const Outcome summed  = solve("t");
            const Outcome sampled = solve("max(t, x - 9)");
            EXPECT_LT(largest_difference(summed.values, sampled.values), 1e-11) << flow;
            EXPECT_EQ(summed.summary.bounds[0].upper, sampled.summary.bounds[0].upper) << flow;
          }
    }

    TEST(Shortcuts, SpeciesThatShareASweepAreWhatTheyWouldBeAlone)
    {
      const ScratchDirectory scratch;
      Dice                   dice(51);
      for (const std::string time_degree : {"0", "1", "2", "3"})
        {
          const Settings common =
            with(dice.on_file(with(fronts, {{"Dimension", "2"}, {"Mesh/Cells", "14, 14"}}), scratch,
                              true),
                 {{"Equation/Velocity", ""},
                  {"Equation/Stream function", "(x - 0.5)^2 + (y - 0.45)^2"},
                  {"Discretization/Time degree", time_degree},
                  {"Time/Maximum steps", "3"}});

          // More than can be joint, and one with a reaction of its own.
          const std::vector<std::string> names = {"a", "b", "c", "d", "e", "f", "g", "h", "i"};
          std::vector<std::string>       states, reactions;
          for (std::size_t k = 0; k < names.size(); ++k)
            {
              states.push_back("(1 + " + std::to_string(k) + ")*(sin(9*x + " + std::to_string(k) +
                               ") > y)");
              reactions.emplace_back(k == 1 ? "2" : "x");
            }
          Log        log;
          Simulation shared(
            problem_of(with(common, {{"Equation/Species", join(names, ",")},
                                     {"Equation/Initial condition", join(states, ";")},
                                     {"Equation/Reaction", join(reactions, ";")}})),
            Communicator(), log);
          shared.finish();
          for (std::size_t k = 0; k < names.size(); ++k)
            {
              Simulation alone(problem_of(with(common, {{"Equation/Initial condition", states[k]},
                                                        {"Equation/Reaction", reactions[k]}})),
                               Communicator(), log);
              alone.finish();
              EXPECT_LT(largest_difference(shared.solution()[k], alone.solution()[0]), 1e-11);
            }
        }
    }

    /// The sweeps of the second step round the cylinder, whose result must be that of Trilinos.
    int
    sweeps_round_the_cylinder(const Settings &mesh)
    {
      const Settings settings = with(mesh, {{"Time/Maximum steps", "2"},
                                            {"Time/Time step", "0.3"},
                                            {"Discretization/Degree", "2"},
                                            {"Discretization/Time degree", "0"},
                                            {"Equation/Initial condition", "sin(3*x)*sin(2*y) > 0"},
                                            {"Solver/Tolerance", "auto"},
                                            {"Limiter/Type", "none"}});
      const Outcome  swept    = simulate(settings, "cookbook/cylinder-2d");
      EXPECT_LT(
        largest_difference(
          swept.values,
          simulate(with(settings, {{"Solver/Method", "trilinos"}}), "cookbook/cylinder-2d").values),
        1e-10);
      return swept.steps[1].iterations;
    }

    TEST(Shortcuts, KnotsSaveSweepsAndKeepTheResult)
    {
      EXPECT_LE(sweeps_round_the_cylinder({{"Mesh/Refinements", "2"}}), 2);
    }

    TEST(Shortcuts, HangingFacesThatTheFlowGrazesSettleInKnots)
    {
      EXPECT_LE(sweeps_round_the_cylinder({{"Mesh/Refinements", "1"},
                                           {"Adaptivity/Levels", "1"},
                                           {"Adaptivity/Tolerance", "inf"},
                                           {"Adaptivity/Region", "sin(4*x)*sin(5*y) > 0"}}),
                4);
    }

    TEST(Shortcuts, ALooseToleranceKeepsTheBoundsAndCostsThatMuchAccuracy)
    {
      const Settings settings =
        with(fronts, {{"Equation/Velocity", "0.5 - y; x - 0.5"}, {"Discretization/Degree", "4"}});
      const Outcome loose =
        simulate(with(settings, {{"Solver/Tolerance", "1e-5"}}), "", Communicator());
      EXPECT_EQ(loose.values_over_run.lower, 0);
      EXPECT_EQ(loose.values_over_run.upper, 1);
      EXPECT_LT(largest_difference(loose.values, simulate(settings).values),
                1e-5 * static_cast<double>(loose.steps.size()));
      EXPECT_LT(std::abs(loose.summary.state.last.mass_defect), 1e-5);
    }
  } // namespace
} // namespace leeward::test
