#include "base/text.h"

#include "support.h"

// Cases with as few entries as a new user gives. The files in tests/defaults state their answers.
namespace leeward::test
{
  namespace
  {
    Outcome
    by_default(const std::string &name, const Settings &changes = {})
    {
      Outcome outcome = simulate(with_default_scheme(changes),
                                 name.empty() ? "" : "../tests/defaults/" + name, Communicator());
      EXPECT_TRUE(outcome.summary.converged) << name << describe(changes);
      return outcome;
    }

    double
    mass_by_default(const std::string &name, const Settings &changes = {})
    {
      return by_default(name, changes).summary.state.last.mass;
    }
  } // namespace

  TEST(Defaults, AutoFollowsTheDegreeTheModeAndTheLimiter)
  {
    const auto scheme = [](const Settings &settings) {
      const ProblemData problem = problem_of(with_default_scheme(settings));
      return std::tuple(problem.degree, problem.time_degree, problem.has_local_bounds,
                        problem.time.tolerance.value_or(0), rounded(problem.solver.tolerance));
    };
    EXPECT_EQ(scheme({}), std::tuple(3, 2, true, 1e-4, "1e-07"));
    EXPECT_EQ(scheme({{"Equation/Diffusivity", "1"}}), std::tuple(3, 2, true, 1e-4, "1e-06"));
    EXPECT_EQ(scheme({{"Discretization/Degree", "5"}, {"Time/CFL", "2"}}),
              std::tuple(5, 3, true, 0, "1e-13"));
    EXPECT_EQ(
      scheme({{"Discretization/Degree", "1"}, {"Time/Time step", "1"}, {"Time/Tolerance", "0.01"}}),
      std::tuple(1, 2, false, 0.01, "1e-05"));
    EXPECT_EQ(scheme({{"Limiter/Type", "fct"}, {"Time/CFL", "1"}}),
              std::tuple(3, 0, false, 0, "1e-13"));
    EXPECT_EQ(scheme({{"Time/Mode", "steady"}}), std::tuple(3, 0, false, 0, "1e-13"));
  }

  TEST(Defaults, AGaussianKeepsItsPeak)
  {
    const Summary summary = by_default("gaussian").summary;
    EXPECT_LT(summary.errors->linf, 0.005);
    EXPECT_LT(summary.state.last.step, 100);
  }

  TEST(Defaults, ShortStepsDoNotFlattenAPeak)
  {
    for (const Settings &changes : std::vector<Settings>{
           {{"Time/CFL", "0.05"}},
           {{"Time/Tolerance", "1e-8"}, {"Mesh/Cells", "40"}},
           {{"Time/CFL", "0.05"}, {"Discretization/Degree", "2"}, {"Mesh/Cells", "96"}}})
      EXPECT_LT(by_default("gaussian", changes).summary.errors->linf,
                1.2 * by_default("gaussian", with(changes, {{"Limiter/Local bounds", "false"}}))
                        .summary.errors->linf)
        << describe(changes);
  }

  TEST(Defaults, DecayIsResolvedInASlowFlow)
  {
    EXPECT_NEAR(mass_by_default("slow-flow-decay"), 10 * std::exp(-3), 5e-4);
    EXPECT_NEAR(
      mass_by_default("slow-flow-decay", {{"Equation/Initial condition", "x > 22 && x < 23"}}),
      std::exp(-3), 5e-4);
  }

  TEST(Defaults, AFrontInsideTheBoundsOvershootsByAtMostTwoPercent)
  {
    for (const std::string step : {"0.01", ""})
      {
        const Outcome outcome = by_default("inner-front", {{"Time/Time step", step}});
        Range         behind;
        for (std::size_t i = 0; i < outcome.values.size(); ++i)
          if (outcome.points[i][0] < 0.45)
            behind.include(outcome.values[i]);
        EXPECT_NEAR(behind.upper, 0.5, 0.01) << step;
      }
  }

  TEST(Defaults, AnObliqueFrontOvershootsByAtMostTwoPercent)
  {
    for (const std::string degree : {"2", "3"})
      for (const std::string cfl : {"", "0.5"})
        {
          const Range values = simulate(with_default_scheme({{"Mesh/Cells", "32"},
                                                             {"Discretization/Degree", degree},
                                                             {"Equation/Velocity", "1; -0.7"},
                                                             {"Equation/Initial condition",
                                                              "(x - 0.3)^2 + (y - 0.6)^2 < 0.03"},
                                                             {"Limiter/Lower bound", "-1"},
                                                             {"Limiter/Upper bound", "2"},
                                                             {"Time/CFL", cfl},
                                                             {"Time/End time", "0.4"}}))
                                 .summary.state.run_values;
          EXPECT_NEAR(values.lower, 0, 0.02) << degree << " " << cfl;
          EXPECT_NEAR(values.upper, 1, 0.02) << degree << " " << cfl;
        }
  }

  TEST(Defaults, StepsEndAtTheJumpsOfEveryDatum)
  {
    for (const Settings &steps : std::vector<Settings>{
           {}, {{"Time/CFL", "1"}}, {{"Time/Time step", "7"}, {"Discretization/Time degree", "0"}}})
      {
        const auto brought = [&](const std::string &name, const Settings &changes = {}) {
          return by_default(name, with(steps, changes)).summary.components[0].source_total;
        };
        const auto entered = [&](const std::string &name, const Settings &changes = {}) {
          return -by_default(name, with(steps, changes)).steps.back().discharges[0].totals[0];
        };
        EXPECT_NEAR(entered("inlet-pulse"), 2, 1e-9) << describe(steps);
        EXPECT_NEAR(entered("inlet-pulse", {{"Boundary/Inflow at x min", "x - t > -2"}}), 2, 1e-9)
          << describe(steps);
        EXPECT_NEAR(entered("inlet-pulse", {{"Boundary/Inflow at x min", "fmod(t, 9) < 0.5"}}), 2.5,
                    1e-9)
          << describe(steps);
        EXPECT_NEAR(entered("inlet-pulse", {{"Boundary/Inflow at x min", "1e9*(t < 1e-9)"}}), 1,
                    1e-9)
          << describe(steps);
        EXPECT_NEAR(entered("stopped-flow"), 32, 1e-9) << describe(steps);
        EXPECT_NEAR(brought("timed-source"), 0.02, 1e-12) << describe(steps);
      }
  }

  TEST(Defaults, StepsResolveSmoothPulses)
  {
    const Settings narrow       = {{"Wells/Mass rate of w", "exp(-((t - 1234)/0.01)^2)"}};
    const Settings in_space_too = {{"Wells/Mass rate of w", "0"},
                                   {"Equation/Source", "exp(-((x - 300)/50)^2 - (t - 1234)^2)"}};
    for (const auto &[steps, error] :
         {std::pair(Settings(), 5e-4), std::pair(Settings{{"Time/CFL", "1"}}, 5e-3)})
      {
        EXPECT_NEAR(mass_by_default("decaying-leak", steps) / 10, 1, error);
        EXPECT_NEAR(mass_by_default("decaying-leak", with(steps, narrow)) /
                      (0.01 * std::sqrt(M_PI)),
                    1, error);
        EXPECT_NEAR(mass_by_default("decaying-leak", with(steps, in_space_too)) / (50 * M_PI), 1,
                    error);
      }
  }

  TEST(Defaults, WavesThatStartFromRestAreFollowed)
  {
    for (const std::string cfl : {"", "1"})
      {
        const Outcome outcome = by_default("rain-follow-cfl", {{"Time/CFL", cfl}});
        Range         depths;
        for (const StepRecord &step : outcome.steps)
          depths.include(step.probes[0]);
        EXPECT_NEAR(depths.upper, 0.01046, 2e-4) << cfl;
        EXPECT_NEAR(outcome.steps.back().probes[0], 0.00246, 2e-5) << cfl;
        EXPECT_NEAR(outcome.steps.back().mass, 0.103, 1e-3) << cfl;
      }
  }

  TEST(Defaults, ASpillThatIsThinnerThanItsCellHasItsMass)
  {
    const auto initial = [](const std::string &name, const Settings &changes) {
      const Summary summary = by_default(name, with(changes, {{"Time/End time", "1"}})).summary;
      EXPECT_EQ(count_warnings(summary, "the nodes see"), 0) << describe(changes);
      EXPECT_LE(summary.bounds[0].upper, 1);
      return summary.components[0].initial_mass;
    };
    EXPECT_NEAR(initial("small-slug", {}), 1, 1e-6);
    EXPECT_NEAR(initial("small-slug", {{"Equation/Initial condition", "abs(x - 20) < 0.01"}}), 0.02,
                1e-6);
    EXPECT_NEAR(initial("small-slug", {{"Equation/Initial condition", "exp(-((x - 20.1)/0.1)^2)"}}),
                0.1 * std::sqrt(M_PI), 1e-4);
    for (const std::string centre : {"225", "214", "200"})
      EXPECT_NEAR(
        initial("small-spill", {{"Equation/Initial condition",
                                 join({"(x - ", centre, ")^2 + (y - ", centre, ")^2 < 25"}, "")}}),
        25 * M_PI, 0.4)
        << centre;

    const ScratchDirectory scratch;
    for (const int dim : {2, 3})
      EXPECT_NEAR(
        initial(
          "",
          {{"Dimension", std::to_string(dim)},
           {"Mesh/File", scratch.write("simplices.msh", gmsh_simplices(std::vector(dim, 2),
                                                                       [dim](const Point &x) {
                                                                         return warp(x, dim);
                                                                       }))},
           {"Equation/Initial condition", std::string("(x - 0.31)^2 + (y - 0.42)^2") +
                                            (dim == 3 ? " + (z - 0.6)^2" : "") + " < 0.02^2"}}) /
          (dim == 3 ? 4 * M_PI / 3 * 8e-6 : M_PI * 4e-4),
        1, 0.02)
        << dim;
    EXPECT_EQ(
      count_warnings(by_default("small-slug").summary, "the values near and behind it are rough"),
      1);
  }

  TEST(Defaults, AThinBarrierOrLayerActsWithItsTrueTotal)
  {
    for (const std::string place : {"x > 22 && x < 23", "x > 21 && x < 22", "x > 24.5 && x < 25.5"})
      {
        EXPECT_NEAR(
          by_default("thin-barrier", {{"Equation/Reaction", "3*(" + place + ")"}}).values.back(),
          std::exp(-3), 1e-3)
          << place;
        EXPECT_NEAR(by_default("thin-barrier", {{"Equation/Reaction", "0"},
                                                {"Equation/Source", place + " ? -3*u : 0"}})
                      .values.back(),
                    std::exp(-3), 1e-3)
          << place;

        // The age at the outlet is the pore volume over the flow.
        EXPECT_NEAR(by_default("thin-barrier", {{"Equation/Reaction", "0"},
                                                {"Boundary/Inflow", "0"},
                                                {"Equation/Porosity", place + " ? 51 : 1"},
                                                {"Equation/Source", place + " ? 51 : 1"}})
                      .values.back(),
                    150, 1e-4)
          << place;

        // The resistances of the layers add up.
        const Outcome wall =
          by_default("thin-barrier", {{"Equation/Reaction", "0"},
                                      {"Equation/Velocity", "0"},
                                      {"Equation/Diffusivity", place + " ? 1/101 : 1"},
                                      {"Boundary/Value at x min", "1"},
                                      {"Boundary/Value at x max", "0"}});
        EXPECT_NEAR(wall.steps.back().discharges[1].rates[0], 1. / 200, 1e-7) << place;
      }
  }

  TEST(Defaults, ANarrowInletAndATimedSpotBringTheirTrueTotals)
  {
    const Settings plain = {{"Equation/Initial condition", "0"}, {"Time/End time", "100"}};
    EXPECT_NEAR(
      mass_by_default("small-spill", with(plain, {{"Boundary/Inflow", "abs(y - 222) < 1"}})), 20,
      1e-4);
    EXPECT_NEAR(mass_by_default("small-spill",
                                with(plain, {{"Equation/Source",
                                              "abs(x - 222) < 1 && t < 3 && abs(y - 222) < 1"}})),
                12, 0.01);
  }

  TEST(Defaults, ASourceAndAReactionInOnePlaceKeepTheirRatio)
  {
    const Outcome outcome =
      by_default("thin-barrier", {{"Boundary/Inflow", "0"},
                                  {"Equation/Reaction", "1e3*(x > 22 && x < 23)"},
                                  {"Equation/Source", "7e3*(x > 22 && x < 23)"}});
    EXPECT_NEAR(outcome.summary.bounds[0].upper, 7, 1e-9);
    EXPECT_NEAR(outcome.values.back(), 7, 0.01);
  }
} // namespace leeward::test
