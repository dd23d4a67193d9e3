#include "expression/enclosure.h"

#include "support.h"

// Sources and inlets that are small against their cells, and inflow that has no value.
namespace leeward::test
{
  namespace
  {
    const std::string too_small = "is too small for the cell";

    Summary
    summary_of(const std::string &name, const Settings &changes = {})
    {
      return simulate(changes, "../tests/hard-input/" + name, Communicator()).summary;
    }

    /// Of unit strength in 2D and 3D.
    std::string
    ball_source(const int dim, const std::string &radius)
    {
      return dim == 2 ? "((x-6.1)^2 + (y-5.3)^2 < " + radius + "^2) / (pi*" + radius + "^2)" :
                        "(sqrt((x-6.1)^2 + (y-5.3)^2 + (z-7)^2) < " + radius + ") / (4/3*pi*" +
                          radius + "^3)";
    }
  } // namespace

  TEST(SmallData, AnEnclosureHoldsAllValuesAndShrinksToThem)
  {
    Dice dice(5);
    for (const char *text : {"x*x - y/(x + 3)", "exp(-(x^2 + y^2))", "sin(3*x)*cos(5*y)",
                             "tan(x) + cot(y)", "sec(x) - csc(y)", "sqrt(x) + log(y)",
                             "x^3 + y^-2 + abs(x)^y", "cosh(x) + acos(y/9) + erfc(x)",
                             "x < y && x > 0 || y != 1", "if(x >= 0, floor(y), sign(y))",
                             "fmod(5*x, 0.7) + atan2(y, x)", "min(x, y) * max(x, -y) + pow(2, x)"})
      for (int trial = 0; trial < 200; ++trial)
        {
          const Expression            expression(text, {2, true, {}}, "test");
          const std::array<double, 2> point = {4 * dice.fraction() - 2, 4 * dice.fraction() - 2};
          const double                value =
            expression.formula->evaluate({{0, &point[0]}, {1, &point[1]}}, 1, 0)[0];
          for (const double width : {3., 0.2, 1e-12})
            {
              const std::array<double, 2> before = {dice.fraction(), dice.fraction()};
              const Range                 range = enclose(*expression.formula, [&](const int axis) {
                return Range{point[axis] - width * before[axis],
                             point[axis] + width * (1 - before[axis])};
              });
              if (!std::isfinite(value))
                continue;
              EXPECT_TRUE(range.holds({value, value}, 1e-12))
                << text << " at " << point[0] << ", " << point[1];
              EXPECT_TRUE(width > 0.1 || range.upper - range.lower < 1e-6 * (1 + std::abs(value)))
                << text;
            }
        }
  }

  TEST(SmallData, ASourceThatTheNodesMissOrInflateDrawsAWarning)
  {
    EXPECT_EQ(count_warnings(summary_of("small-source"), "so the nodes see at least 6"), 1);
    for (const int dim : {2, 3})
      for (const std::string factor : {"1", "-1e-20", "(t > 0.3 && t < 0.4)"})
        {
          const Settings settings = {{"Dimension", std::to_string(dim)},
                                     {"Equation/Velocity", "0"},
                                     {"Equation/Source", factor + "*" + ball_source(dim, "0.01")}};
          EXPECT_EQ(count_warnings(summary_of("small-source", settings), "nothing of it"), 1)
            << describe(settings);
        }
    for (const std::string source : {"1 + 100*exp(-((x-6)^2 + (y-5)^2)/0.01)",
                                     "(abs(x-6) + abs(y-3) < 0.1) - (abs(x-6) + abs(y-7) < 0.1)"})
      EXPECT_EQ(
        count_warnings(summary_of("small-source", {{"Equation/Source", source}}), too_small), 1)
        << source;
  }

  TEST(SmallData, ResolvedSourcesDrawNone)
  {
    for (const Settings &settings :
         std::vector<Settings>{{{"Equation/Source", "x < 10"}},
                               {{"Equation/Source", "sin(x/10)^2 + cos(x/10)^2"}},
                               {{"Equation/Source", "x*y*exp(-t)"}},
                               {{"Equation/Source", ball_source(2, "3")}, {"Mesh/Cells", "32"}},
                               {{"Equation/Source", "1 - x^2 - y^2"},
                                {"Mesh/Generator", "hyper_ball"},
                                {"Mesh/Generator arguments", "0,0 : 1 : true"}}})
      EXPECT_EQ(count_warnings(summary_of("small-source", settings), too_small), 0)
        << describe(settings);
  }

  TEST(SmallData, ANarrowInletDrawsAWarningAtAnyBackground)
  {
    for (const std::string inflow :
         {"abs(y - 6) < 0.1", "300 - 20*(abs(y - 6) < 0.1)", "abs(y - 5) < 0.1"})
      EXPECT_EQ(count_warnings(summary_of("small-source",
                                          {{"Equation/Source", "0"}, {"Boundary/Inflow", inflow}}),
                               "Boundary/Inflow: " + too_small),
                1)
        << inflow;
  }

  TEST(SmallData, AnAdaptiveRunFindsALeakAndAnInlet)
  {
    const std::string leak = "((x-0.28)^2 + (y-0.53)^2 < 0.02^2) / (pi*0.02^2)";
    for (const auto &[settings, mass] : std::vector<std::pair<Settings, double>>{
           {{}, 0.2},
           {{{"Equation/Source", "(t > 0.1)*" + leak}, {"Equation/Diffusivity", "0"}}, 0.1},
           {{{"Equation/Source", "0"}, {"Boundary/Inflow", "abs(y - 0.53) < 0.02"}}, 0.008}})
      {
        const Summary summary = summary_of("missed-leak", settings);
        EXPECT_NEAR(summary.state.last.mass, mass, 0.05 * mass) << describe(settings);
        EXPECT_EQ(count_warnings(summary, too_small), 0) << describe(settings);
      }
    EXPECT_EQ(count_warnings(summary_of("missed-leak", {{"Adaptivity/Levels", "1"}}), too_small),
              1);
  }

  TEST(SmallData, ASteadyRunFindsALeakThatItsFirstMeshMisses)
  {
    const Summary summary = summary_of(
      "missed-leak", {{"Time/Mode", "steady"},
                      {"Adaptivity/Levels", "11"},
                      {"Adaptivity/Tolerance", "0.02"},
                      {"Equation/Diffusivity", "0"},
                      {"Equation/Source", "((x-0.9912)^2 + (y-0.5312)^2 < 4e-4^2) / (pi*4e-4^2)"}});
    EXPECT_NEAR(summary.components[0].source_total, 1, 0.03);
  }

  TEST(SmallData, BackflowWithoutAValueDrawsAWarning)
  {
    const std::string words =
      "outside the other data [350, 350], and the flow brings that 0 through x max";
    EXPECT_EQ(count_warnings(summary_of("silent-backflow"), words), 1);

    const Summary mended = summary_of("silent-backflow", {{"Boundary/Inflow at x max", "350"}});
    EXPECT_TRUE(mended.warnings.empty());
    EXPECT_NEAR(mended.state.last.values.lower, 350, 1e-9);

    const Settings reversing = {{"Time/Mode", "transient"},
                                {"Time/Time step", "0.25"},
                                {"Equation/Stream function", "y*(0.6 - t)"}};
    EXPECT_EQ(count_warnings(summary_of("silent-backflow",
                                        with(reversing, {{"Equation/Initial condition", "350"}})),
                             words),
              1);
    EXPECT_EQ(count_warnings(summary_of("silent-backflow", reversing), "default"), 0);
  }
} // namespace leeward::test
