#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// For Dice::rough_case(), whose data lie in [0.25, 1.5].
    void
    expect_bounds_and_mass(const Settings &settings, const double slack, const double defect)
    {
      SCOPED_TRACE(describe(settings));
      const Summary summary = simulate(settings).summary;
      EXPECT_TRUE(summary.converged) << summary.ending;
      EXPECT_GE(summary.state.run_values.lower, 0.25 - slack);
      EXPECT_LE(summary.state.run_values.upper, 1.5 + slack);
      EXPECT_LE(std::abs(summary.state.last.mass_defect),
                defect * std::abs(summary.state.last.mass));
      if (slack == 0)
        {
          EXPECT_EQ(summary.state.out_of_bounds_cells, 0U);
        }
    }

    double
    cfl_factor(const Settings &settings)
    {
      return std::max(1., std::stod(settings.at("Time/CFL")));
    }
  } // namespace

  TEST(Properties, TheSweepLimiterHoldsTheBoundsExactly)
  {
    Dice dice(10);
    for (int trial = 0; trial < 300; ++trial)
      {
        Settings settings                      = dice.rough_case(-3, 4);
        settings["Discretization/Time degree"] = dice.pick({"0", "1", "2", "3"});
        expect_bounds_and_mass(settings, 0, 1e-12 * cfl_factor(settings));
      }
  }

  TEST(Properties, TheSweepLimiterHoldsThemInVariableFlows)
  {
    Dice dice(11);
    for (int trial = 0; trial < 60; ++trial)
      {
        Settings settings                      = dice.with_vortices(dice.rough_case(-3, 2));
        settings["Discretization/Degree"]      = dice.pick({"1", "2", "3", "4"});
        settings["Discretization/Time degree"] = dice.pick({"0", "1", "2"});
        settings["Equation/Reaction"]          = dice.pick({"0", "(x > 0.43 ? 1e3 : 0.1)"});
        settings["Equation/Source"] = settings["Equation/Reaction"] + "*(1 + 0.5*sin(t))";
        expect_bounds_and_mass(settings, 0,
                               1e-12 * cfl_factor(settings) *
                                 (settings["Equation/Reaction"] == "0" ? 1 : 1e3));
      }
  }

  TEST(Properties, FctHoldsTheBoundsAndTheMass)
  {
    Dice dice(12);
    for (int trial = 0; trial < 200; ++trial)
      {
        Settings settings = with(dice.rough_case(-2, 2), {{"Limiter/Type", "fct"}});
        if (trial % 4 == 0)
          settings = with(settings, {{"Equation/Reaction", "0.1"}, {"Equation/Source", "0.1"}});
        // FCT lets a mean pass a bound by 1e-12 of the larger bound, in each of three steps.
        expect_bounds_and_mass(settings, 3 * 1.5e-12, 1e-12);
      }
  }

  TEST(Properties, ScalingHoldsThemIn1DAboveLambdaMin)
  {
    Dice dice(13);
    for (int trial = 0; trial < 150; ++trial)
      if (Settings settings = dice.rough_case(0, 2); settings["Dimension"] == "1")
        expect_bounds_and_mass(with(settings, {{"Limiter/Type", "scaling"}, {"Mesh/Grading", ""}}),
                               1e-13, 1e-12);
  }

  TEST(Properties, TheUnlimitedSchemeKeepsTheMass)
  {
    Dice dice(14);
    for (int trial = 0; trial < 150; ++trial)
      expect_bounds_and_mass(with(dice.rough_case(-2, 2), {{"Limiter/Type", "none"}}), infinity,
                             1e-12);
  }

  TEST(Properties, PeriodicMassIsThatOfTheInitialState)
  {
    // Not the program's own budget: each node of a cell left of x = 1/2 starts at 1.
    for (const std::string limiter : {"none", "scaling", "fct", "sweep"})
      {
        const Outcome outcome = simulate({{"Mesh/Cells", "4"},
                                          {"Mesh/Periodic", "x, y"},
                                          {"Discretization/Degree", "1"},
                                          {"Limiter/Type", limiter},
                                          {"Equation/Initial condition", "x > 0.1 && x < 0.6"},
                                          {"Time/CFL", "0.1"}});
        double        sum     = 0;
        for (const double value : outcome.values)
          sum += value;
        EXPECT_NEAR(sum / static_cast<double>(outcome.values.size()), 0.5, 1e-12) << limiter;
      }
  }

  TEST(Properties, ASourceBeyondTheBoundsIsConservedAndCounted)
  {
    const Summary summary =
      simulate({{"Mesh/Periodic", "x, y"}, {"Equation/Source", "3"}, {"Limiter/Upper bound", "1"}})
        .summary;
    EXPECT_NEAR(summary.state.last.mass, 3, 1e-12);
    EXPECT_GT(summary.state.out_of_bounds_cells, 0U);
    EXPECT_FALSE(summary.warnings.empty());
  }

  TEST(Properties, AutomaticBoundsFollowTheData)
  {
    const auto bounds_of = [](const Settings &changes) {
      const Range bounds = simulate(with({{"Mesh/Cells", "4"},
                                          {"Equation/Initial condition", "2 + x"},
                                          {"Boundary/Inflow", "2"}},
                                         changes))
                             .summary.bounds[0];
      return std::pair(bounds.lower, bounds.upper);
    };
    EXPECT_EQ(bounds_of({}), std::pair(2., 3.));
    EXPECT_EQ(bounds_of({{"Boundary/Inflow", "2 + 5*t"}, {"Boundary/Inflow at x max", "99"}}),
              std::pair(2., 7.));
    EXPECT_EQ(bounds_of({{"Equation/Reaction", "4"}}), std::pair(0., 3.));
    EXPECT_EQ(bounds_of({{"Equation/Reaction", "4"}, {"Equation/Source", "20"}}),
              std::pair(2., 5.));
    EXPECT_EQ(bounds_of({{"Equation/Source", "-x"}}), std::pair(-infinity, 3.));
    EXPECT_EQ(bounds_of({{"Equation/Velocity", "2-x; 0"}}), std::pair(0., infinity));
    EXPECT_EQ(bounds_of({{"Time/Mode", "steady"}}), std::pair(2., 2.));
  }

  TEST(Properties, AConstantStaysConstantUnderAStreamFunction)
  {
    const Range values = simulate({{"Equation/Stream function", "exp(x*y)*sin(5*x+t)"},
                                   {"Equation/Initial condition", "1"},
                                   {"Boundary/Inflow", "1"},
                                   {"Mesh/Grading", "x^1.5; y"},
                                   {"Mesh/Cells", "7, 9"},
                                   {"Discretization/Time degree", "1"},
                                   {"Time/Time step", "0.1"},
                                   {"Limiter/Type", "none"}})
                           .summary.state.run_values;
    EXPECT_NEAR(values.lower, 1, 1e-12);
    EXPECT_NEAR(values.upper, 1, 1e-12);
  }
} // namespace leeward::test
