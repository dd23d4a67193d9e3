#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// A pulse between 1 and 2, far inside the bounds.
    const Settings inner_pulse = {{"Dimension", "1"},
                                  {"Mesh/Cells", "80"},
                                  {"Equation/Initial condition", "x > 0.052 && x < 0.303 ? 2 : 1"},
                                  {"Boundary/Inflow", "1"},
                                  {"Limiter/Lower bound", "0"},
                                  {"Limiter/Upper bound", "inf"},
                                  {"Discretization/Time degree", "2"},
                                  {"Time/End time", "0.5"}};

    /// Relative to the jump, after both values have decayed to `factor` of their size.
    double
    overshoot(const Settings &settings, const double factor)
    {
      const Outcome outcome = simulate(settings, "", Communicator());
      EXPECT_TRUE(outcome.summary.converged) << describe(settings);
      EXPECT_NEAR(outcome.summary.components[0].mass_defect, 0, 1e-12) << describe(settings);
      return excess_over({factor, 2 * factor}, outcome.values_at_end) / factor;
    }
  } // namespace

  TEST(LocalBounds, AFrontInsideTheBoundsDoesNotRing)
  {
    const std::string disc  = "(x - 0.3)^2 + (y - 0.5)^2 < 0.03 ? 2 : 1";
    const Settings    plane = {{"Dimension", "2"},
                               {"Mesh/Cells", "16"},
                               {"Equation/Initial condition", disc},
                               {"Equation/Velocity", "0.5 - y; x - 0.5"}};
    for (const auto &[changes, factor] : std::vector<std::pair<Settings, double>>{
           {{}, 1},
           {{{"Mesh/Periodic", "x"}}, 1},
           {{{"Equation/Reaction", "2"}, {"Boundary/Inflow", "exp(-2*t)"}}, std::exp(-1)},
           {{{"Equation/Diffusivity", "1e-6"}}, 1},
           {{{"Equation/Diffusivity", "1e-6"},
             {"Equation/Reaction", "2"},
             {"Boundary/Inflow", "exp(-2*t)"}},
            std::exp(-1)},
           {plane, 1},
           {with(plane, {{"Equation/Diffusivity", "1e-6"}}), 1},
           {with(plane, {{"Mesh/Cells", "8"},
                         {"Adaptivity/Levels", "1"},
                         {"Adaptivity/Tolerance", "inf"},
                         {"Adaptivity/Region", "y > 0.4"}}),
            1},
           {with(plane, {{"Mesh/Cells", "8"},
                         {"Adaptivity/Levels", "1"},
                         {"Adaptivity/Tolerance", "inf"},
                         {"Adaptivity/Region", "y > 0.6 - t/2"}}),
            1}})
      for (const std::string cfl : {"0.25", "1", "4"})
        {
          const Settings settings = with(with(inner_pulse, changes), {{"Time/CFL", cfl}});
          EXPECT_GT(overshoot(settings, factor), 0.04) << describe(settings);
          EXPECT_LT(overshoot(with(settings, {{"Limiter/Local bounds", "true"}}), factor), 0.02)
            << describe(settings);
        }
  }

  TEST(LocalBounds, ASteadyLayerBetweenTwoInletsDoesNotRing)
  {
    for (const std::string diffusivity : {"0", "1e-6"})
      EXPECT_LT(overshoot(with(inner_pulse, {{"Dimension", "2"},
                                             {"Mesh/Cells", "12"},
                                             {"Time/Mode", "steady"},
                                             {"Equation/Velocity", "1; 0.4"},
                                             {"Equation/Diffusivity", diffusivity},
                                             {"Boundary/Inflow", "y > 0.3 ? 2 : 1"},
                                             {"Limiter/Local bounds", "true"}}),
                          1),
                0.02);
  }

  TEST(LocalBounds, DiffusionAlongThinCellsFollowsTheExactSolution)
  {
    for (const std::string height : {"1", "0.001"})
      EXPECT_LT(simulate({{"Mesh/Cells", "20, 4"},
                          {"Mesh/Upper corner", "1, " + height},
                          {"Equation/Velocity", "0; 0"},
                          {"Equation/Diffusivity", "0.1"},
                          {"Equation/Exact solution", "erfc(x/sqrt(0.4*t))"},
                          {"Boundary/Value at x min", "1"},
                          {"Limiter/Local bounds", "true"},
                          {"Discretization/Time degree", "1"},
                          {"Time/Time step", "0.05"},
                          {"Time/End time", "0.2"}},
                         "", Communicator())
                  .summary.errors->linf,
                0.005)
        << height;
  }

  TEST(LocalBounds, WhatAWeakFaceBringsAddsUp)
  {
    const Settings heated_wall = {{"Mesh/Cells", "10, 4"},
                                  {"Boundary/Value at x min", "1"},
                                  {"Time/Time step", "100"},
                                  {"Time/End time", "200"}};
    const Settings block       = {{"Equation/Velocity", "0; 0"},
                                  {"Equation/Diffusivity", "x < 0.1 ? 1e-3 : 10"}};
    const Settings layer       = {{"Mesh/Cells", "4, 100"},
                                  {"Mesh/Upper corner", "1, 25"},
                                  {"Equation/Velocity", "0; 1"},
                                  {"Equation/Diffusivity", "1e-4"},
                                  {"Boundary/Inflow", "0"}};
    const Settings eddy        = {{"Mesh/Cells", "12"},
                                  {"Equation/Stream function", "sin(pi*x)*sin(pi*y)"},
                                  {"Equation/Diffusivity", "1e-4"},
                                  {"Time/Time step", "1e4"},
                                  {"Time/End time", "2e4"}};
    for (const Settings &changes : {block, layer, with(layer, {{"Time/Mode", "steady"}}), eddy})
      {
        const Settings settings = with(heated_wall, changes);
        EXPECT_LT(
          largest_difference(
            simulate(with(settings, {{"Limiter/Local bounds", "true"}}), "", Communicator()).values,
            simulate(settings).values),
          0.01)
          << describe(settings);
      }
  }

  TEST(LocalBounds, ARampThatEntersInShortStepsIsExactWithDiffusion)
  {
    for (const auto &[ramp, source] :
         {std::pair("3 - 3*(x - t/2)", "0"), {"3 - 3*x + t/4", "-1.25"}})
      for (const char *step : {"0.1", "0.02", "0.002"})
        {
          const Settings settings = {{"Dimension", "1"},
                                     {"Mesh/Cells", "8"},
                                     {"Equation/Velocity", "0.5"},
                                     {"Equation/Diffusivity", "1e-5"},
                                     {"Equation/Source", source},
                                     {"Equation/Initial condition", ramp},
                                     {"Equation/Exact solution", ramp},
                                     {"Boundary/Value", ramp},
                                     {"Limiter/Local bounds", "true"},
                                     {"Discretization/Time degree", "2"},
                                     {"Time/Time step", step},
                                     {"Time/End time", "0.6"}};
          EXPECT_LT(simulate(settings, "", Communicator()).summary.errors->linf, 1e-8)
            << describe(settings);
        }
  }

  TEST(LocalBounds, SmoothSolutionsKeepTheirOrder)
  {
    const std::string wave = "sin(2*pi*(x - t) + 0.3)";
    for (const Settings &changes : std::vector<Settings>{
           {{"Equation/Exact solution", wave}},
           {{"Equation/Exact solution", "exp(-t)*" + wave}, {"Equation/Reaction", "1"}},
           {{"Equation/Exact solution", "exp(-0.004*pi^2*t)*" + wave},
            {"Equation/Diffusivity", "0.001"},
            {"Mesh/Periodic", "x"}},
           {{"Equation/Exact solution", wave + "*cos(2*(y - t/2))"},
            {"Dimension", "2"},
            {"Equation/Velocity", "1; 0.5"}},
           {{"Equation/Exact solution", wave + "*cos(5*(y - t/2))"},
            {"Dimension", "2"},
            {"Equation/Velocity", "1; 0.5"},
            {"Adaptivity/Levels", "1"},
            {"Adaptivity/Tolerance", "inf"},
            {"Adaptivity/Region", "abs(x - 0.5) < 0.25"}}})
      {
        const std::string exact = changes.at("Equation/Exact solution");
        const auto        error = [&](const std::string &cells) {
          return simulate(with(with(inner_pulse, changes), {{"Mesh/Cells", cells},
                                                            {"Time/CFL", "0.5"},
                                                            {"Time/End time", "0.3"},
                                                            {"Limiter/Lower bound", "-inf"},
                                                            {"Limiter/Local bounds", "true"},
                                                            {"Equation/Initial condition", exact},
                                                            {"Boundary/Inflow", exact}}),
                                 "", Communicator())
            .summary.errors->l2;
        };
        EXPECT_GT(std::log2(error("16") / error("32")), 3.5) << describe(changes);
      }
  }
} // namespace leeward::test
