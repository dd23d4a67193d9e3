#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// A smooth solution in a stagnation flow, which leaves the axis.
    Settings
    stagnation_flow(const double diffusivity)
    {
      const std::string u = "cos(2*x + y^2)";
      return {{"Mesh/Axisymmetric", "true"},
              {"Mesh/Cells", "4"},
              {"Equation/Stream function", "y^2*(1.5 - x)"},
              {"Equation/Diffusivity", exactly(diffusivity)},
              {"Equation/Source", "(4*x - 6 - 2*y^2)*sin(2*x + y^2) + 4*" + exactly(diffusivity) +
                                    "*((1 + y^2)*" + u + " + sin(2*x + y^2))"},
              {"Boundary/Value", u},
              {"Equation/Exact solution", u},
              {"Limiter/Lower bound", "-1"},
              {"Limiter/Upper bound", "1"},
              {"Solver/Tolerance", "1e-13"},
              {"Time/Mode", "steady"}};
    }

    std::string
    triangles(const ScratchDirectory &scratch)
    {
      return scratch.write("triangles.msh",
                           gmsh_simplices({3, 3}, [](const Point &x) { return warp(x, 2); }));
    }
  } // namespace

  /// Without diffusion, the interpolation of r^2 u costs order in the cells at the axis.
  TEST(Axis, SmoothSolutionsConvergeAtEveryDegree)
  {
    const ScratchDirectory scratch;
    for (const double diffusivity : {0.05, 0.})
      for (const std::string &mesh : {std::string(), triangles(scratch)})
        for (int degree = 1; degree <= 5; ++degree)
          {
            const auto errors = [&](const int refinements) {
              return *simulate(with(stagnation_flow(diffusivity),
                                    {{"Mesh/File", mesh},
                                     {"Mesh/Refinements", std::to_string(refinements)},
                                     {"Discretization/Degree", std::to_string(degree)}}),
                               "", Communicator())
                        .summary.errors;
            };
            const ErrorNorms coarse = errors(degree > 3 ? 0 : 1);
            const ErrorNorms fine   = errors(degree > 3 ? 1 : 2);
            EXPECT_GE(std::log2(coarse.l2 / fine.l2), degree + (diffusivity > 0 ? 0.5 : 0))
              << degree << mesh;
            EXPECT_GE(std::log2(coarse.linf / fine.linf),
                      std::max(0.75, degree - (diffusivity > 0 ? 0. : 1.25)))
              << degree << mesh;
          }
  }

  TEST(Axis, AllMethodsAgree)
  {
    const ScratchDirectory scratch;
    for (const double diffusivity : {0., 0.05})
      for (const Settings &mode : {Settings(),
                                   {{"Time/Mode", "transient"},
                                    {"Discretization/Time degree", "1"},
                                    {"Time/Time step", "0.5"}}})
        {
          const Settings settings =
            with(with(stagnation_flow(diffusivity), mode),
                 {{"Mesh/File", triangles(scratch)}, {"Limiter/Type", "none"}});
          const Outcome expected = simulate(settings);
          for (const std::string method : {"gmres", "trilinos"})
            {
              const Outcome outcome =
                simulate(with(settings, {{"Solver/Method", method}, {"Solver/Tolerance", "1e-12"}}),
                         "", Communicator());
              EXPECT_TRUE(outcome.summary.converged) << method << describe(settings);
              EXPECT_LT(largest_difference(outcome.values, expected.values), 1e-7)
                << method << describe(settings);
            }
        }
  }

  TEST(Axis, TotalsAreThoseOfTheWholeCircleAndBoundsHold)
  {
    const ScratchDirectory scratch;
    for (const std::string &mesh : {std::string(), triangles(scratch)})
      for (const std::string degree : {"1", "2", "3", "6"})
        for (const Settings &changes :
             std::vector<Settings>{{},
                                   {{"Equation/Longitudinal dispersivity", "0.02"},
                                    {"Discretization/Time degree", "1"}},
                                   {{"Adaptivity/Levels", "1"}, {"Time/Time step", "0.01"}}})
          {
            const Settings settings = with({{"Mesh/Axisymmetric", "true"},
                                            {"Mesh/File", mesh},
                                            {"Mesh/Cells", "4"},
                                            {"Discretization/Degree", degree},
                                            {"Equation/Stream function", "y^2 - y^4/2"},
                                            {"Equation/Initial condition", "2"},
                                            {"Boundary/Inflow", "3"},
                                            {"Time/Time step", "0.1"},
                                            {"Time/Maximum steps", "3"}},
                                           changes);
            const Outcome  outcome  = simulate(settings, "", Communicator());
            const Summary &summary  = outcome.summary;
            EXPECT_TRUE((Range{2, 3}.holds(outcome.values_over_run, 0))) << describe(settings);
            EXPECT_NEAR(summary.volume, M_PI, 1e-13);
            EXPECT_NEAR(summary.components[0].initial_mass, 2 * summary.volume, 1e-11);
            double entering = 0;
            for (const Discharge &part : summary.state.last.discharges)
              entering += std::max(-part.flow, 0.);
            EXPECT_NEAR(entering, M_PI, 1e-12);
            EXPECT_NEAR(summary.state.last.mass_defect, 0, 1e-11) << describe(settings);
          }
  }

  /// A screen along the axis drives a radial flow, in which decay marks the age pi r^2 / Q.
  TEST(Axis, AWellOnTheAxis)
  {
    const Outcome outcome = simulate({{"Mesh/Axisymmetric", "true"},
                                      {"Mesh/Cells", "2, 64"},
                                      {"Wells/Position of w", "0, 0; 1, 0"},
                                      {"Wells/Rate of w", "pi"},
                                      {"Boundary/Inflow at w", "1"},
                                      {"Boundary/Walls", "x min, x max"},
                                      {"Equation/Reaction", "1"},
                                      {"Equation/Exact solution", "exp(-y^2)"},
                                      {"Time/Mode", "steady"}},
                                     "", Communicator());
    EXPECT_LT(outcome.summary.errors->linf, 1e-3);
  }

  TEST(Axis, DataThatHaveNoAreaDrawAWarning)
  {
    for (const auto &[path, value, words] :
         {std::array<std::string, 3>{"Boundary/Flux at x min", "y < 0.01", "nothing of"},
          {"Boundary/Value at y min", "1", "lies on the axis"}})
      EXPECT_EQ(count_warnings(simulate({{"Mesh/Axisymmetric", "true"},
                                         {"Mesh/Cells", "4"},
                                         {"Equation/Velocity", "0; 0"},
                                         {"Equation/Diffusivity", "1"},
                                         {"Time/Time step", "1"},
                                         {path, value}})
                                 .summary,
                               words),
                1)
        << path;
  }

  TEST(Axis, NeedsTwoDimensionsAndNoNegativeRadius)
  {
    for (const auto &[path, value, words] :
         {std::array<std::string, 3>{"Mesh/Lower corner", "0, -1", "cannot be negative"},
          {"Dimension", "3", "2"},
          {"Mesh/Periodic", "y", "periodic"}})
      {
        const Settings    settings = {{"Mesh/Axisymmetric", "true"}, {path, value}};
        const std::string message  = refusal([&] { simulate(settings); });
        EXPECT_NE(message.find(words), std::string::npos) << message;
      }
  }

  /// The rows of nodes on the axis are far larger than the others, and must not spoil a cell's LU.
  TEST(Axis, TheSweepAgreesWithAnAssembledSolveAtAnyTimeDegree)
  {
    const ScratchDirectory scratch;
    for (const std::string time_degree : {"1", "2", "3"})
      for (const std::string velocity : {"0.37; 0", "0.37*cos(4*t); 0"})
        {
          const Settings settings = {{"Mesh/File", triangles(scratch)},
                                     {"Mesh/Axisymmetric", "true"},
                                     {"Equation/Velocity", velocity},
                                     {"Equation/Initial condition", "sin(9*x + 5*y)"},
                                     {"Boundary/Inflow", "cos(3*y + t)"},
                                     {"Discretization/Time degree", time_degree},
                                     {"Limiter/Type", "none"},
                                     {"Time/Time step", "0.7"},
                                     {"Time/End time", "0.7"}};
          const Outcome  swept    = simulate(settings);
          EXPECT_TRUE(swept.summary.converged);
          EXPECT_LT(
            largest_difference(swept.values,
                               simulate(with(settings, {{"Solver/Method", "trilinos"}})).values),
            1e-9)
            << describe(settings);
        }
  }
} // namespace leeward::test
