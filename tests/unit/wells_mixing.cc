#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// A pipe of length 1 at speed 1, whose outflow is led back to its inlet.
    const Settings return_pipe = {
      {"Dimension", "1"}, {"Mesh/Cells", "16"}, {"Boundary/Inflow at x min", "mixed(x max)"}};

    /// A closed square in which all that is pumped is injected again.
    const Settings doublet = {{"Mesh/Cells", "6"},
                              {"Wells/Position of in", "0.25, 0.25"},
                              {"Wells/Rate of in", "2"},
                              {"Wells/Position of out", "0.75, 0.6"},
                              {"Wells/Rate of out", "-2"},
                              {"Boundary/Walls", "all"},
                              {"Boundary/Inflow at in", "mixed(out)"},
                              {"Equation/Initial condition", "x < 0.5 ? 300 : 280"}};

    Outcome
    mixed_run(const Settings &settings)
    {
      Outcome outcome = simulate(settings, "", Communicator());
      EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending << describe(settings);
      EXPECT_EQ(join(outcome.summary.warnings, "\n"), "") << describe(settings);
      return outcome;
    }
  } // namespace

  TEST(Mixing, APipeThatFeedsItselfIsPeriodic)
  {
    for (const Settings &changes :
         std::vector<Settings>{{{"Time/Time step", "0.02"}, {"Discretization/Time degree", "3"}},
                               {{"Time/Time step", "30"}, {"Time/End time", "60"}},
                               {{"Time/Time step", "0.1"},
                                {"Equation/Flux", "u^2/2"},
                                {"Discretization/Time degree", "1"}}})
      {
        const Settings common = with(changes, {{"Equation/Initial condition", "2 + sin(2*pi*x)"}});
        const Outcome  loop   = mixed_run(with(return_pipe, common));
        const Outcome  ring   = mixed_run(
             with({{"Dimension", "1"}, {"Mesh/Cells", "16"}, {"Mesh/Periodic", "x"}}, common));
        EXPECT_LT(largest_difference(loop.values, ring.values), 1e-9) << describe(changes);
      }
  }

  TEST(Mixing, ADoubletKeepsItsMassAndItsBounds)
  {
    for (const Settings &changes : std::vector<Settings>{
           with_default_scheme({}),
           with_default_scheme({{"Equation/Diffusivity", "0.01"}, {"Time/End time", "0.3"}}),
           {{"Time/Time step", "1e4"}, {"Time/End time", "2e4"}, {"Solver/Tolerance", "1e-6"}},
           {{"Time/Time step", "0.25"}, {"Equation/Storage", "u + sqrt(u)"}},
           {{"Time/Time step", "0.25"}, {"Adaptivity/Levels", "1"}}})
      {
        const Outcome          outcome = mixed_run(with(doublet, changes));
        const ComponentRecord &books   = outcome.summary.components[0];
        EXPECT_NEAR(books.mass / books.initial_mass, 1, 1e-10) << describe(changes);
        EXPECT_EQ(excess_over({280, 300}, outcome.values_over_run), 0) << describe(changes);
      }
  }

  TEST(Mixing, ASteadyLoopHasItsExactValue)
  {
    // u(0) = 1 + share u(1), and u(1) = u(0) / e.
    for (const double share : {0.5, 2.5})
      for (const char *diffusivity : {"0", "1e-12"})
        {
          const double  inlet   = 1 / (1 - share / std::exp(1.));
          const Outcome outcome = mixed_run(with(
            return_pipe, {{"Boundary/Inflow at x min", "1 + " + exactly(share) + "*mixed (X max)"},
                          {"Equation/Reaction", "1"},
                          {"Equation/Diffusivity", diffusivity},
                          {"Equation/Exact solution", exactly(inlet) + "*exp(-x)"},
                          {"Time/Mode", "steady"}}));
          EXPECT_LT(outcome.summary.errors->linf, 1e-6 * inlet) << share << " " << diffusivity;
        }
  }

  TEST(Mixing, ALoopWithoutALossHasNoSteadyAge)
  {
    const Summary summary =
      simulate(with(return_pipe, {{"Equation/Source", "1"}, {"Time/Mode", "steady"}}), "",
               Communicator())
        .summary;
    EXPECT_FALSE(summary.converged);
    EXPECT_NE(summary.ending.find("closed loop"), std::string::npos) << summary.ending;
  }

  TEST(Mixing, EachSpeciesOfANetworkComesBack)
  {
    const Settings network = {{"Equation/Species", "a, b"},
                              {"Equation/Initial condition", "0.3 + sin(2*pi*x)/5; 0.2"},
                              {"Solver/Tolerance", "1e-12"},
                              {"Limiter/Lower bound", "0"},
                              {"Limiter/Upper bound", "inf"},
                              {"Equation/Reaction", "2; 1"},
                              {"Equation/Source", "b; 2*a"},
                              {"Time/Time step", "0.25"},
                              {"Discretization/Time degree", "3"}};
    const Outcome  loop    = mixed_run(with(return_pipe, network));
    const Outcome  ring =
      mixed_run(with({{"Dimension", "1"}, {"Mesh/Cells", "16"}, {"Mesh/Periodic", "x"}}, network));
    EXPECT_LT(largest_difference(loop.values, ring.values), 1e-9);
    EXPECT_NEAR(loop.summary.components[0].mass + loop.summary.components[1].mass, 0.5, 1e-12);
  }

  TEST(Mixing, BadUsesAreRefusedByName)
  {
    for (const auto &[changes, words] : std::vector<std::pair<Settings, std::string>>{
           {{{"Boundary/Inflow at x min", "mixed(outlet)"}}, "no boundary 'outlet'"},
           {{{"Boundary/Inflow at x min", "mixed(x max"}}, "closing parenthesis"},
           {{{"Boundary/Inflow at x min", "mixed(x min)"}}, "nothing leaves"},
           {{{"Equation/Source", "mixed(x max)"}}, "only an inflow"},
           {{{"Wells/Evaporating", "pond"}}, "no well or package 'pond'"}})
      {
        const Settings    settings = with(return_pipe, changes);
        const std::string message  = refusal([&] { simulate(settings, "", Communicator()); });
        EXPECT_NE(message.find(words), std::string::npos) << message;
      }
  }

  TEST(Evaporation, AWellThatIsNamedLeavesTheTracerBehind)
  {
    const Settings settings = {{"Dimension", "1"},
                               {"Equation/Velocity", "1"},
                               {"Wells/Position of pond", "0.53"},
                               {"Wells/Rate of pond", "-0.75"},
                               {"Boundary/Inflow", "1"},
                               {"Output/Probes", "1"},
                               {"Time/Mode", "steady"}};
    EXPECT_NEAR(mixed_run(settings).summary.state.last.probes[0], 1, 1e-12);
    EXPECT_NEAR(
      mixed_run(with(settings, {{"Wells/Evaporating", "Pond"}})).summary.state.last.probes[0], 4,
      1e-10);
  }
} // namespace leeward::test
