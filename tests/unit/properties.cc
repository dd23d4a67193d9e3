#include "base/text.h"
#include "solve/kernel_choice.h"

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
      const Outcome  outcome = simulate(settings);
      const Summary &summary = outcome.summary;
      EXPECT_TRUE(summary.converged) << summary.ending;
      EXPECT_GE(outcome.values_over_run.lower, 0.25 - slack);
      EXPECT_LE(outcome.values_over_run.upper, 1.5 + slack);
      EXPECT_EQ(summary.state.run_values.lower, outcome.values_over_run.lower);
      EXPECT_EQ(summary.state.run_values.upper, outcome.values_over_run.upper);
      EXPECT_NEAR(summary.state.last.mass, outcome.masses.back(), 1e-14);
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

    /// In 3D the LU of a large space-time block takes seconds, so high degrees get few layers.
    Settings
    affordable(Settings settings)
    {
      if (settings["Dimension"] == "3" && std::stoi(settings["Discretization/Degree"]) > 4)
        settings["Discretization/Time degree"] = "0";
      return settings;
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
    for (int trial = 0; trial < 150; ++trial)
      {
        Settings settings                      = dice.with_vortices(dice.rough_case(-3, 4));
        settings["Discretization/Time degree"] = dice.pick({"0", "1", "2", "3"});
        settings["Equation/Reaction"]          = dice.pick({"0", "(x > 0.43 ? 1e3 : 0.1)"});
        settings["Equation/Source"] = settings["Equation/Reaction"] + "*(1 + 0.5*sin(t))";

        // A strong reaction renews the mass more often in a step than the flow does.
        const double dt =
          simulate(with(affordable(settings), {{"Time/Maximum steps", "1"}})).steps[0].dt;
        const double renewals = settings["Equation/Reaction"] == "0" ? 0 : 1e3 * dt;
        expect_bounds_and_mass(affordable(settings), 0,
                               1e-12 * cfl_factor(settings) + 1e-14 * renewals);
      }
  }

  TEST(Properties, TheSweepLimiterHoldsThemOnWarpedAndTurnedMeshes)
  {
    const ScratchDirectory scratch;
    Dice                   dice(16);
    for (int trial = 0; trial < 150; ++trial)
      {
        Settings settings = dice.on_file(dice.rough_case(-3, 4), scratch, true);
        settings["Discretization/Time degree"] = dice.pick({"0", "1", "2", "3"});
        expect_bounds_and_mass(affordable(settings), 0, 1e-12 * cfl_factor(settings));
      }
  }

  TEST(Properties, TheOtherLimitersKeepTheMassOnThem)
  {
    const ScratchDirectory scratch;
    Dice                   dice(17);
    for (int trial = 0; trial < 40; ++trial)
      expect_bounds_and_mass(with(dice.on_file(dice.rough_case(-2, 1), scratch, true),
                                  {{"Limiter/Type", dice.pick({"none", "scaling"})}}),
                             infinity, 1e-12);
  }

  TEST(Properties, EveryKernelHoldsTheBoundsAndGivesOneResult)
  {
    for (const std::string dimension : {"2", "3"})
      for (int degree = 1; degree <= max_degree; ++degree)
        for (const int variant : {0, 1, 2})
          {
            const Settings settings = {
              {"Dimension", dimension},
              {"Discretization/Degree", std::to_string(degree)},
              {"Discretization/Time degree", variant == 1 ? "1" : "0"},
              {"Mesh/Cells", dimension == "2" ? "9" : "4"},
              {"Equation/Velocity", (variant == 2 ? "1 + y/9; -0.7" : "1; -0.7") +
                                      std::string(dimension == "2" ? "" : "; 0.4")},
              {"Equation/Initial condition", "sin(9*x + 7*y + 0.3) > 0.2 ? 1.5 : 0.25"},
              {"Boundary/Inflow", "0.25"},
              {"Time/CFL", "0.3"},
              {"Time/Maximum steps", "1"},
              {"Solver/Instruction set", "portable"}};
            const Outcome portable = simulate(settings);
            for (const auto &[name, set] :
                 {std::pair("avx2", InstructionSet::avx2), {"avx512", InstructionSet::avx512}})
              if (is_available(set))
                {
                  const Outcome wide = simulate(with(settings, {{"Solver/Instruction set", name}}));
                  EXPECT_EQ(wide.summary.simd_lanes, set == InstructionSet::avx2 ? 4 : 8);
                  // Each inverse may err by 1e-11 of the solution.
                  EXPECT_LT(largest_difference(wide.values, portable.values), 2 * 1e-11 * 1.5)
                    << describe(settings);
                  EXPECT_GE(wide.values_over_run.lower, 0.25);
                  EXPECT_LE(wide.values_over_run.upper, 1.5);
                }
          }
  }

  TEST(Properties, TheUnlimitedEnergyNeverGrowsWithoutDivergence)
  {
    Dice dice(15);
    for (int degree = 1; degree <= max_degree; ++degree)
      for (int time_degree = 0; time_degree <= max_time_degree; ++time_degree)
        for (const std::string cfl : {"0.1", "10", "1e4"})
          {
            // Waves down to the spacing of the nodes, and a kink, in a closed box.
            const auto wave = [&](const double highest) {
              return "sin(" + exactly(highest * dice.fraction()) + "*x + 1)*cos(" +
                     exactly(highest * dice.fraction()) + "*y + 2)";
            };
            const Settings settings = {
              {"Equation/Stream function", "x*(1-x)*y*(1-y)*(" + wave(10) + " + abs(" + wave(25) +
                                             ") + " + wave(99) + dice.pick({"", "*cos(3*t)"}) +
                                             ")"},
              {"Equation/Initial condition", wave(20) + " > 0.1"},
              {"Mesh/Cells", std::to_string(2 + dice.below(degree < 5 ? 5 : 2))},
              {"Mesh/Grading", dice.pick({"", "x^1.5; y"})},
              {"Discretization/Degree", std::to_string(degree)},
              {"Discretization/Time degree", std::to_string(time_degree)},
              {"Limiter/Type", "none"},
              {"Time/CFL", cfl},
              {"Time/End time", "1e9"},
              {"Time/Maximum steps", "3"}};
            SCOPED_TRACE(describe(settings));
            const Outcome outcome = simulate(settings);
            EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending;
            EXPECT_EQ(count_warnings(outcome.summary, "divergence"), 0);

            // The energy of the mean is the square of the mass, which has a test of its own.
            const auto variance = [&](const std::size_t step) {
              return outcome.energies[step] - outcome.masses[step] * outcome.masses[step];
            };
            for (std::size_t step = 1; step < outcome.energies.size(); ++step)
              EXPECT_LE(variance(step), variance(step - 1) + 1e-12 * outcome.energies[step - 1]);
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
