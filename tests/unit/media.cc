// Porosity, species, and the mass budget.

#include "base/text.h"
#include "run/species.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    using ::testing::IsSubstring;

    TEST(Porosity, AConstantOneOnlySlowsTheClock)
    {
      Dice dice(40);
      for (int trial = 0; trial < 40; ++trial)
        {
          const Settings open =
            with(dice.rough_case(-1, 1), {{"Boundary/Inflow", "0.5"},
                                          {"Equation/Reaction", "2"},
                                          {"Equation/Source", "1 + x"},
                                          {"Limiter/Type", dice.pick({"none", "fct", "sweep"})}});
          const Outcome full   = simulate(open);
          const Outcome porous = simulate(with(open, {{"Equation/Porosity", "0.25"}}));
          EXPECT_LT(largest_difference(full.values, porous.values), 1e-11) << describe(open);
          EXPECT_NEAR(porous.steps.back().time / full.steps.back().time, 0.25, 1e-14);
          EXPECT_NEAR(porous.steps.back().mass / full.steps.back().mass, 0.25, 1e-12);
        }
    }

    TEST(Porosity, AVaryingOneKeepsTheOrderWithEveryMethod)
    {
      // The time of travel is the integral of the porosity along x.
      const std::string wave = "sin(8*(t - (0.3*x + 0.1*x^2)*(1 + y)))";
      for (const auto &[method, limiter] :
           {std::pair("auto", "sweep"), {"auto", "none"}, {"gmres", "none"}, {"trilinos", "none"}})
        {
          const Settings settings = {{"Equation/Porosity", "(0.3 + 0.2*x)*(1 + y)"},
                                     {"Equation/Velocity", "1; 0"},
                                     {"Equation/Initial condition", wave},
                                     {"Boundary/Inflow", wave},
                                     {"Equation/Exact solution", wave},
                                     {"Discretization/Time degree", "3"},
                                     {"Time/End time", "0.2"},
                                     {"Limiter/Type", limiter},
                                     {"Limiter/Lower bound", "-1"},
                                     {"Limiter/Upper bound", "1"},
                                     {"Solver/Method", method}};
          const auto     error    = [&](const std::string &cells) {
            return simulate(with(settings, {{"Mesh/Cells", cells}})).summary.errors->l2;
          };
          EXPECT_GT(std::log2(error("8") / error("16")), 3.5) << method << ' ' << limiter;
        }
    }

    TEST(Porosity, TheMassIncludesIt)
    {
      const Summary summary = simulate({{"Equation/Porosity", "x < 0.25 ? 0.1 : 0.5"},
                                        {"Equation/Initial condition", "2"},
                                        {"Boundary/Inflow", "2"}})
                                .summary;
      EXPECT_NEAR(summary.state.last.mass, 2 * (0.025 + 0.375), 1e-13);
    }

    TEST(Species, EachIsWhatItWouldBeAlone)
    {
      const Settings common = {{"Equation/Stream function", "y + sin(3*x + t)*y*(1 - y)"},
                               {"Mesh/Cells", "6"},
                               {"Discretization/Time degree", "1"},
                               {"Equation/Initial condition", "x > 0.43"}};
      const std::vector<Settings> alone = {{{"Equation/Reaction", "0"},
                                            {"Equation/Source", "0"},
                                            {"Boundary/Inflow", "1"},
                                            {"Limiter/Upper bound", "auto"}},
                                           {{"Equation/Reaction", "1 + x"},
                                            {"Equation/Source", "t"},
                                            {"Boundary/Inflow", "5*y"},
                                            {"Limiter/Upper bound", "7"}}};
      Settings                    both  = with(common, {{"Equation/Species", "salt, Na+"}});
      for (const auto &[path, value] : alone[0])
        both[path] = value + ";" + alone[1].at(path);

      Log        log;
      Simulation shared(problem_of(both), Communicator(MPI_COMM_SELF), log);
      shared.finish();
      EXPECT_EQ(&shared.species()[0].carrier, &shared.species()[1].carrier);
      for (std::size_t k = 0; k < alone.size(); ++k)
        EXPECT_LT(largest_difference(shared.solution()[k], simulate(with(common, alone[k])).values),
                  1e-12);
    }

    TEST(Species, ATraceConvergesBesideABulk)
    {
      const Summary summary = simulate({{"Dimension", "1"},
                                        {"Equation/Species", "bulk, trace"},
                                        {"Equation/Initial condition", "1; 0"},
                                        {"Boundary/Inflow", "1; 1e-15"},
                                        {"Time/Mode", "pseudo-time"}})
                                .summary;
      EXPECT_NEAR(summary.components[1].values.lower, 1e-15, 1e-26);
    }

    TEST(Media, BadEntriesAreExplained)
    {
      for (const auto &example : std::vector<std::pair<Settings, std::string>>{
             {{{"Equation/Porosity", "0"}}, "must be positive"},
             {{{"Equation/Porosity", "x"}}, "must be positive"},
             {{{"Equation/Porosity", "1 + t"}, {"Time/Mode", "steady"}}, "depend"},
             {{{"Equation/Porosity", "1 + x"}, {"Limiter/Type", "fct"}}, "constant porosity"},
             {{{"Equation/Species", "a, a"}}, "twice"},
             {{{"Equation/Species", "a; b"}}, "separate names by ','"},
             {{{"Equation/Species", "a, b, c"}, {"Boundary/Inflow", "1; 2"}},
              "one for each species"},
             {{{"Equation/Species", "a"}, {"Dimension", "1"}, {"Equation/Flux matrix", "1"}},
              "Flux matrix"},
             {{{"Output/Probes", "0.5; 0.5"}}, "expected 2 coordinates"}})
        EXPECT_PRED_FORMAT2(IsSubstring, example.second, refusal([&] { simulate(example.first); }));
    }

    TEST(MassBudget, ItsTermsAddUpToTheChangeInMass)
    {
      Dice dice(41);
      for (int trial = 0; trial < 80; ++trial)
        {
          Settings settings =
            with(dice.rough_case(-2, 1),
                 {{"Limiter/Type", dice.pick({"none", "scaling", "fct", "sweep"})},
                  {"Equation/Reaction", "0.7"},
                  {"Equation/Source", "0.5 + x*sin(t)/9"}});
          if (settings["Limiter/Type"] != "fct")
            settings = with(dice.with_vortices(settings),
                            {{"Discretization/Time degree", dice.pick({"0", "1"})},
                             {"Discretization/Degree", dice.pick({"1", "2", "3"})}});
          const Outcome          outcome = simulate(settings);
          const ComponentRecord &books   = outcome.summary.components[0];

          double left = 0;
          for (const StepRecord &step : outcome.steps)
            for (const Discharge &part : step.discharges)
              left += step.dt * part.rates[0];
          EXPECT_NEAR(books.boundary_total, left, 1e-12);
          EXPECT_NEAR(books.initial_mass, outcome.masses.front(), 1e-14);
          EXPECT_NEAR(outcome.masses.back() - outcome.masses.front(),
                      books.source_total - books.reaction_total - left, 1e-11)
            << describe(settings);
        }
    }

    TEST(Probes, AProbeGivesThePolynomialOnCurvedCells)
    {
      const Outcome outcome = simulate({{"Time/Mode", "steady"},
                                        {"Equation/Stream function", "y"},
                                        {"Boundary/Walls", ""},
                                        {"Boundary/Inflow at inlet", ""},
                                        {"Boundary/Inflow", "y"},
                                        {"Limiter/Type", "none"},
                                        {"Discretization/Degree", "4"},
                                        {"Output/Probes", "0.8, -0.6; -3.3, 1.234; 7, 2.5"}},
                                       "cookbook/cylinder-2d");
      EXPECT_LT(largest_difference(outcome.steps[0].probes, {-0.6, 1.234, 2.5}), 1e-4);
    }
  } // namespace
} // namespace leeward::test
