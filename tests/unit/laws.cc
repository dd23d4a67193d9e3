#include "base/text.h"
#include "expression/calculus.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    using Law = std::function<double(double)>;

    struct RiemannProblem
    {
      std::string storage;
      std::string flux;
      double      left;
      double      right;
    };

    Law
    law_of(const std::string &text)
    {
      const Expression parsed(
        text, {0, false, {}, Sampling::nodal, {}, {{"u", Formula::unknown(0, false)}}}, "");
      return [parsed](const double u) {
        return parsed.formula->evaluate({{Formula::first_unknown, &u}}, 1, 0)[0];
      };
    }

    /// Osher's formula for the entropy solution, as a function of x / t.
    class EntropySolution
    {
    public:
      explicit EntropySolution(const RiemannProblem &problem)
        : sign(problem.left > problem.right ? 1 : -1)
      {
        const Law     storage  = law_of(problem.storage);
        const Law     flux     = law_of(problem.flux);
        constexpr int n_states = 2000;
        for (int i = 0; i <= n_states; ++i)
          {
            const double u = problem.left + (problem.right - problem.left) * i / n_states;
            states.push_back({u, storage(u), flux(u)});
            if (i > 0)
              fastest = std::max(fastest, (states[i][2] - states[i - 1][2]) /
                                            (states[i][1] - states[i - 1][1]));
          }
      }

      double
      at(const double speed) const
      {
        return (
          *std::max_element(states.begin(), states.end(), [&](const Point &a, const Point &b) {
            return sign * (a[2] - speed * a[1]) < sign * (b[2] - speed * b[1]);
          }))[0];
      }

      double fastest = 0;

    private:
      double             sign;
      std::vector<Point> states;
    };

    Outcome
    with_laws(const Settings &settings)
    {
      Outcome outcome = simulate(settings, "", Communicator());
      EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending << describe(settings);
      if (settings.count("Limiter/Type") == 0)
        {
          EXPECT_EQ(outcome.summary.state.out_of_bounds_cells, 0) << describe(settings);
        }
      EXPECT_NEAR(outcome.summary.components[0].mass_defect, 0, 1e-12) << describe(settings);
      return outcome;
    }

    /// The mean over the nodes, relative to the jump. The front starts where `distance` is 0.
    double
    riemann_error(const RiemannProblem                       &problem,
                  const Settings                             &settings,
                  const std::function<double(const Point &)> &distance)
    {
      const EntropySolution exact(problem);
      const double          end = 0.713 / exact.fastest;
      const Outcome         outcome =
        with_laws(with({{"Dimension", "1"},
                        {"Equation/Storage", problem.storage},
                        {"Equation/Flux", problem.flux},
                        {"Equation/Initial condition", exactly(problem.right)},
                        {"Boundary/Inflow", exactly(problem.left)},
                        {"Discretization/Time degree", "2"},
                        {"Time/End time", exactly(end)}},
                       settings));
      double sum = 0;
      for (std::size_t i = 0; i < outcome.values.size(); ++i)
        sum += std::abs(outcome.values[i] - exact.at(distance(outcome.points[i]) / end));
      return sum / static_cast<double>(outcome.values.size()) /
             std::abs(problem.left - problem.right);
    }

    double
    along_x(const Point &point)
    {
      return point[0];
    }

    std::string
    two_phases(const std::string &ratio)
    {
      return "u^2/(u^2 + " + ratio + "*(1 - u)^2)";
    }

    const std::string langmuir   = "u + 3*u/(1 + 4*u)";
    const std::string freundlich = "u + sqrt(u)";
  } // namespace

  TEST(Laws, DerivativesMatchDifferences)
  {
    for (const std::string text :
         {"u^2/(u^2 + (1 - u)^2/2)", "pow(u, 0.7) - 2^u", "sqrt(u)*exp(-u)*log(1 + u)",
          "max(u - 0.2, 0)^3 + min(u, 0.1) + abs(0.1 - u)", "u < 0.5 ? tanh(3*u) : atan2(u, 2)"})
      for (const double u : {0.3, 0.8})
        {
          const Expression parsed(
            text, {0, false, {}, Sampling::nodal, {}, {{"u", Formula::unknown(0, false)}}}, "");
          const Law law = law_of(text);
          EXPECT_NEAR(
            derivative_of(parsed.formula, 0)->evaluate({{Formula::first_unknown, &u}}, 1, 0)[0],
            (law(u + 1e-6) - law(u - 1e-6)) / 2e-6, 1e-8)
            << text;
        }
  }

  /// Six times the cells cut the error of the entropy solution to about a sixth. A wrong shock
  /// stays.
  TEST(Laws, RiemannProblemsConvergeToTheEntropySolution)
  {
    for (const RiemannProblem &problem :
         std::vector<RiemannProblem>{{"u", two_phases("0.5"), 1, 0},
                                     {"u", two_phases("0.05"), 1, 0},
                                     {"u", two_phases("10"), 1, 0},
                                     {"u", two_phases("0.5"), 0, 1},
                                     {"u", two_phases("0.5"), 0.6, 0.1},
                                     {"u", two_phases("2"), 0.1, 0.8},
                                     {"u", "u^2/2", 1, 0},
                                     {"u", "u^2/2", 0, 1},
                                     {langmuir, "u", 1, 0},
                                     {langmuir, "u", 0, 1},
                                     {freundlich, "u", 1, 0},
                                     {freundlich, "u", 0, 1}})
      for (const auto &[cfl, cells] : {std::pair("1", 30), std::pair("20", 200)})
        {
          const auto error = [&, cfl = cfl](const int count) {
            return riemann_error(
              problem, {{"Time/CFL", cfl}, {"Mesh/Cells", std::to_string(count)}}, along_x);
          };
          const double fine = error(6 * cells);
          EXPECT_LT(fine, std::min(error(cells) / 3, 0.01))
            << problem.storage << ", " << problem.flux << " from " << problem.left << " at CFL "
            << cfl;
        }
  }

  TEST(Laws, TheShockIsRightAtLowDegreesAndWithLittleDiffusion)
  {
    for (const Settings &changes :
         std::vector<Settings>{{{"Discretization/Degree", "1"},
                                {"Discretization/Time degree", "1"},
                                {"Time/CFL", "0.3"}},
                               {{"Equation/Diffusivity", "1e-7"}, {"Time/CFL", "3"}}})
      {
        const auto error = [&](const std::string &cells) {
          return riemann_error({"u", two_phases("2"), 0.1, 0.8},
                               with(changes, {{"Mesh/Cells", cells}}), along_x);
        };
        EXPECT_LT(error("240"), error("40") / 3) << describe(changes);
      }
  }

  /// The flow enters through two sides, so the fronts from both are oblique to it and to the cells.
  TEST(Laws, AFrontConvergesOnAWarpedMesh)
  {
    const ScratchDirectory scratch;
    for (const auto &[cfl, cells] : {std::pair("1", 12), std::pair("20", 36)})
      {
        const auto error = [&, cfl = cfl](const int n) {
          Dice              dice(1);
          const std::string mesh = gmsh_box(
            {n, n}, 2, [](const Point &x) { return warp(x, 2); }, dice);
          return riemann_error({"u", two_phases("0.5"), 1, 0},
                               {{"Dimension", "2"},
                                {"Mesh/File", scratch.write("warped.msh", mesh)},
                                {"Discretization/Degree", "2"},
                                {"Equation/Velocity", "1; 0.6"},
                                {"Time/CFL", cfl}},
                               [](const Point &x) { return std::min(x[0], x[1] / 0.6); });
        };
        EXPECT_LT(error(3 * cells), error(cells) / 2) << cfl;
      }
  }

  /// u = (x + 1/2)^2 / (t + 1)^2 solves u_t + (2/3 u^(3/2))_x = 0. The manufactured wave has a
  /// source for the storage u + u^2 and the flux u^2.
  TEST(Laws, SmoothSolutionsKeepTheirOrder)
  {
    const std::string wave           = "(1 + sin(4*(x - t))/2)";
    const std::string slope          = "2*cos(4*(x - t))";
    const std::string with_diffusion = "-" + slope + " + 1.6*(" + wave + " - 1)";
    const std::string fan            = "(x + 0.5)^2/(t + 1)^2";
    for (const Settings &equation :
         std::vector<Settings>{{{"Equation/Flux", "2/3*u^1.5"}, {"Equation/Exact solution", fan}},
                               {{"Equation/Storage", "u + u^2"},
                                {"Equation/Flux", "u^2"},
                                {"Equation/Exact solution", wave},
                                {"Equation/Source", "-" + slope}},
                               {{"Equation/Storage", "u + u^2"},
                                {"Equation/Flux", "u^2"},
                                {"Equation/Exact solution", wave},
                                {"Equation/Diffusivity", "0.1"},
                                {"Solver/Tolerance", "1e-11"},
                                {"Boundary/Value at x min", wave},
                                {"Boundary/Value at x max", wave},
                                {"Equation/Source", with_diffusion}}})
      for (const std::string limiter : {"sweep", "none"})
        for (const int degree : {2, 3})
          {
            const std::string exact  = equation.at("Equation/Exact solution");
            const auto        errors = [&](const std::string &cells) {
              return *with_laws(with(equation, {{"Dimension", "1"},
                                                {"Mesh/Cells", cells},
                                                {"Limiter/Type", limiter},
                                                {"Limiter/Lower bound", "0"},
                                                {"Limiter/Upper bound", "3"},
                                                {"Discretization/Degree", std::to_string(degree)},
                                                {"Discretization/Time degree", "3"},
                                                {"Time/End time", "0.5"},
                                                {"Equation/Initial condition", exact},
                                                {"Boundary/Inflow", exact}}))
                        .summary.errors;
            };
            EXPECT_GT(std::log2(errors("16").linf / errors("32").linf), degree + 0.5)
              << describe(equation) << limiter << degree;
          }
  }

  TEST(Laws, ALinearLawTakesTheLinearPathAndGivesTheSameResult)
  {
    const Settings base = {{"Mesh/Cells", "5"},
                           {"Equation/Velocity", "1 + y; 0.5"},
                           {"Equation/Reaction", "0.7"},
                           {"Equation/Source", "0.3*x"},
                           {"Boundary/Inflow", "y > 0.4"},
                           {"Time/Time step", "0.2"},
                           {"Discretization/Time degree", "1"},
                           {"Solver/Tolerance", "1e-13"},
                           {"Limiter/Type", "none"}};
    for (const Settings &changes :
         std::vector<Settings>{{},
                               {{"Equation/Diffusivity", "0.01"},
                                {"Equation/Longitudinal dispersivity", "0.1"},
                                {"Boundary/Flux at y max", "0.1"},
                                {"Boundary/Transfer at x max", "0.2"},
                                {"Boundary/Ambient at x max", "1"}},
                               {{"Adaptivity/Levels", "1"},
                                {"Adaptivity/Tolerance", "inf"},
                                {"Adaptivity/Region", "x + y < 0.9"},
                                {"Equation/Diffusivity", "0.01"}}})
      {
        const Settings linear =
          with(with(base, changes), {{"Equation/Storage", "u + 2*u"}, {"Equation/Flux", "u/2"}});
        const Settings hidden = with(linear, {{"Equation/Storage", "max(3*u, 3*u)"}});
        EXPECT_FALSE(problem_of(linear).has_laws());
        EXPECT_TRUE(problem_of(hidden).has_laws());

        const Outcome a = with_laws(linear);
        const Outcome b = with_laws(hidden);
        EXPECT_LT(largest_difference(a.values, b.values), 1e-10) << describe(changes);
        EXPECT_NEAR(a.summary.components[0].mass, b.summary.components[0].mass, 1e-10);
        EXPECT_NEAR(a.summary.components[0].boundary_total, b.summary.components[0].boundary_total,
                    1e-10);
      }
  }

  TEST(Laws, ASteadyStateCarriesTheFluxAlongTheFlow)
  {
    // With the source (u^2 / 2)' = 1, and with the reaction u u' = -u.
    for (const auto &[term, value, exact] : {std::tuple("Equation/Source", "1", "sqrt(4 + 2*x)"),
                                             std::tuple("Equation/Reaction", "1", "2 - x")})
      EXPECT_LT(with_laws({{"Time/Mode", "steady"},
                           {"Mesh/Cells", "8, 2"},
                           {"Equation/Velocity", "1; 0"},
                           {"Equation/Flux", "u^2/2"},
                           {term, value},
                           {"Boundary/Inflow", "2"},
                           {"Equation/Exact solution", exact}})
                  .summary.errors->linf,
                1e-6);
  }

  TEST(Laws, TheStepFollowsTheFastestWave)
  {
    for (const auto &[path, law, speed] :
         {std::tuple("Equation/Flux", "u^2", 6.), std::tuple("Equation/Storage", "4*u", 0.25)})
      EXPECT_NEAR(with_laws({{"Dimension", "1"},
                             {"Mesh/Cells", "10"},
                             {path, law},
                             {"Boundary/Inflow", "3"},
                             {"Time/Maximum steps", "1"}})
                    .steps[0]
                    .dt,
                  0.1 / speed, 1e-3 * 0.1 / speed);
  }

  TEST(Laws, AnAdaptiveMeshKeepsTheStoredMass)
  {
    const Outcome outcome = with_laws({{"Mesh/Cells", "4"},
                                       {"Discretization/Degree", "2"},
                                       {"Equation/Storage", freundlich},
                                       {"Equation/Flux", two_phases("0.5")},
                                       {"Equation/Velocity", "1; 0.3"},
                                       {"Boundary/Inflow at x min", "1"},
                                       {"Adaptivity/Levels", "2"},
                                       {"Time/CFL", "3"},
                                       {"Time/End time", "0.3"}});
    EXPECT_GT(outcome.steps.back().cells, 16);
    EXPECT_NEAR(outcome.summary.components[0].mass + outcome.summary.components[0].boundary_total,
                0, 1e-12);
    EXPECT_EQ(outcome.values_over_run.lower, 0);
    EXPECT_LE(outcome.values_over_run.upper, 1);
  }

  TEST(Laws, AHangingFaceKeepsTheMassOfAFluxThatLevelsOff)
  {
    const Outcome outcome = with_laws({{"Mesh/Cells", "6"},
                                       {"Equation/Flux", "min(u, 1)^2"},
                                       {"Equation/Source", "9*(y > 0.45 && x < 0.4)"},
                                       {"Equation/Velocity", "1; 0.3"},
                                       {"Adaptivity/Levels", "1"},
                                       {"Adaptivity/Tolerance", "inf"},
                                       {"Adaptivity/Region", "x > 0.5"},
                                       {"Time/Time step", "0.25"}});
    EXPECT_GT(outcome.values_at_end.upper, 2);
  }

  /// Along the axis, each radius has the solution of a plane case.
  TEST(Laws, AFluxThatLevelsOffIsSolvedAtTheAxis)
  {
    const Settings plane = {{"Mesh/Cells", "16, 3"},
                            {"Equation/Velocity", "1; 0"},
                            {"Equation/Flux", "u^2/(u^2 + (1 - u)^2/2)"},
                            {"Equation/Initial condition", "0"},
                            {"Boundary/Inflow", "1"},
                            {"Time/Time step", "0.2"},
                            {"Time/End time", "0.4"}};
    for (const std::string diffusivity : {"0", "1e-5"})
      {
        const Settings settings = with(plane, {{"Equation/Diffusivity", diffusivity}});
        const Outcome  turned   = simulate(with(settings, {{"Mesh/Axisymmetric", "true"}}));
        EXPECT_TRUE(turned.summary.converged);
        EXPECT_LT(largest_difference(turned.values, simulate(settings).values), 1e-3);
      }
  }

  /// The limited sweeps stall here, and those without the limiter take long.
  TEST(Laws, AStepOfManyTurnsGoesOnAfterAStall)
  {
    const std::string phase = "0.3 + 1.16*x - 20.64*y";
    const Outcome     outcome =
      simulate({{"Mesh/Cells", "5, 3"},
                {"Mesh/Grading", "x; y^0.8"},
                {"Adaptivity/Levels", "2"},
                {"Adaptivity/Tolerance", "inf"},
                {"Adaptivity/Region", "sin(1e4*sin(0.3 + 37*x + 23*y + 7*t)) > 0.8"},
                {"Discretization/Degree", "6"},
                {"Equation/Flux", "max(u - 0.5, 0)^2 + u/100"},
                {"Equation/Porosity", "0.3"},
                {"Equation/Stream function", "sin(2*pi*x + 0.3)*cos(2*pi*y + 0.3)/6 + 0.11*y"},
                {"Equation/Initial condition", "sin(" + phase + ") > 0.2 ? 1.5 : 0.25"},
                {"Boundary/Inflow", "cos(" + phase + " + 9*t) > 0 ? 1.5 : 0.25"},
                {"Time/Time step", "6"},
                {"Time/End time", "6"}});
    EXPECT_TRUE(outcome.summary.converged);
    EXPECT_GE(outcome.values_over_run.lower, 0.25);
    EXPECT_LE(outcome.values_over_run.upper, 1.5);
    EXPECT_NEAR(outcome.summary.state.last.mass_defect, 0, 1e-12);
  }

  // The waves stand still at the inlet's value. Beyond the source, f(u) = 0.1 gives u = 1/4.
  TEST(Laws, ASteadyStateDiffusesUpstreamIntoAFlatFlux)
  {
    const Outcome outcome = with_laws({{"Dimension", "1"},
                                       {"Mesh/Cells", "25"},
                                       {"Mesh/Upper corner", "1000"},
                                       {"Equation/Velocity", "0.1"},
                                       {"Equation/Diffusivity", "3"},
                                       {"Equation/Flux", "u^2/(u^2 + (1 - u)^2)"},
                                       {"Equation/Source", "(x > 200 && x < 240)/4000"},
                                       {"Limiter/Upper bound", "1"},
                                       {"Time/Mode", "steady"}});
    EXPECT_NEAR(outcome.values.back(), 0.25, 1e-7);
  }

  // The pump takes no more than the other well brings, so nearly all that the source adds stays.
  TEST(Laws, ASourceInAFluxThatLevelsOffPilesUp)
  {
    for (const std::string cells : {"6, 6", "12, 11"})
      {
        const Outcome outcome =
          with_laws({{"Mesh/Cells", cells},
                     {"Mesh/Upper corner", "1, 0.001"},
                     {"Mesh/Axisymmetric", "true"},
                     {"Discretization/Degree", "1"},
                     {"Equation/Flux", "u^2/(u^2 + max(1.5 - u, 0)^2/2)"},
                     {"Equation/Velocity", "0.37; 0"},
                     {"Equation/Incompressible", "true"},
                     {"Equation/Diffusivity", "8e-6"},
                     {"Equation/Porosity", "x < 0.4 ? 0.1 : 0.35"},
                     {"Equation/Initial condition", "sin(9*x) > 0.2 ? 1.5 : 0.25"},
                     {"Boundary/Value at x min", "0.25"},
                     {"Boundary/Inflow at one", "1.5"},
                     {"Wells/Position of one", "0.66, 0"},
                     {"Wells/Position of two", "0.355, 0.00022"},
                     {"Wells/Rate of one", "8e-4"},
                     {"Wells/Rate of two", "-8e-4"},
                     {"Wells/Mass rate of two", "1e-4"},
                     {"Time/Time step", "8"},
                     {"Time/End time", "8"}});
        EXPECT_NEAR(outcome.summary.state.last.mass, 8e-4, 2e-5) << cells;
      }
  }

  // Newton's method fails in some of these cells on every other sweep.
  TEST(Laws, ACycleSettlesWhereTheFluxIsNearlyFlat)
  {
    const std::string pattern = "0.3 - 16.82631482835859*x + 90.1274352800101*y";
    const Outcome     outcome = simulate(
          {{"Mesh/Cells", "3, 4"},
           {"Mesh/Upper corner", "1, 0.1"},
           {"Mesh/Axisymmetric", "true"},
           {"Adaptivity/Levels", "2"},
           {"Adaptivity/Tolerance", "inf"},
           {"Adaptivity/Region", "sin(1e4*sin(0.3 + 37*x + 230*y + 7*t)) > 0.8"},
           {"Discretization/Time degree", "2"},
           {"Equation/Flux", "max(u - 0.5, 0)^2 + u/100"},
           {"Equation/Stream function", "y^2*(sin(2*pi*x + 0.3)*cos(20*pi*y + 0.3)/6 + 1.1*y)"},
           {"Equation/Incompressible", "true"},
           {"Equation/Porosity", "0.3"},
           {"Equation/Initial condition", "sin(" + pattern + ") > 0.2 ? 1.5 : 0.25"},
           {"Boundary/Inflow", "cos(" + pattern + " + 9*t) > 0 ? 1.5 : 0.25"},
           {"Limiter/Local bounds", "true"},
           {"Time/Time step", exactly(5. / 3)},
           {"Time/End time", exactly(5. / 3)}});
    EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending;
    EXPECT_TRUE((Range{0.25, 1.5}.holds(outcome.values_over_run, 0)));
    EXPECT_NEAR(outcome.summary.state.last.mass_defect, 0, 1e-15);
  }

  TEST(Laws, BoundsFarBeyondTheValuesCostNoAccuracy)
  {
    const Outcome outcome = with_laws({{"Dimension", "1"},
                                       {"Equation/Storage", "u + u^2"},
                                       {"Equation/Source", "x < 0.5"},
                                       {"Equation/Reaction", "1e-7"}});
    EXPECT_NEAR(outcome.summary.bounds[0].upper, 1e7, 1);
  }

  TEST(Laws, RoundOffAtTheEndOfALawIsNoFault)
  {
    const std::string water = "((u - 0.2)/0.6)";
    const Outcome     outcome =
      with_laws({{"Dimension", "1"},
                 {"Equation/Flux", water + "^2/(" + water + "^2 + (1 - " + water + ")^1.5)"},
                 {"Equation/Initial condition", "0.2"},
                 {"Boundary/Inflow", "0.8"},
                 {"Time/End time", "0.1"}});
    EXPECT_NEAR(outcome.summary.components[0].mass, 0.3, 1e-6);
  }

  TEST(Laws, BadLawsAreRefusedWithTheValue)
  {
    for (const auto &[changes, words] : std::vector<std::pair<Settings, std::string>>{
           {{{"Equation/Flux", "u*(1 - u)"}}, "must not decrease, but does at u = 0.5"},
           {{{"Equation/Storage", "min(u, 0.25)"}}, "must increase, but does not at u = 0.25"},
           {{{"Equation/Storage", "u + (u > 0.3)"}}, "jumps at u = 0.3"},
           {{{"Equation/Storage", "log(u)"}}, "is not finite at u = 0"},
           {{{"Equation/Storage", "-u"}}, "must increase"},
           {{{"Equation/Flux", "2"}}, "must depend on u"},
           {{{"Equation/Flux", "x*u"}}, "may use only u and the constants"},
           {{{"Equation/Storage", "(1 + t)*u"}}, "must not depend on time"},
           {{{"Equation/Storage", "(x - 0.5)*u"}}, "times the factor of u in"},
           {{{"Equation/Storage", "u + (0.5 - x)*8*u/(1 + u)"}}, "must increase"},
           {{{"Equation/Species", "a, b"}, {"Equation/Storage", "u + b; u"}}, "where u = 0"},
           {{{"Equation/Flux", "u; u"}}, "expected one expression"},
           {{{"Equation/Flux", "u*(3 - u)"}, {"Equation/Source", "9"}}, "but does at u = 1.5"},
           {{{"Equation/Flux", "u^2"}, {"Limiter/Type", "fct"}}, "use the limiter 'sweep'"},
           {{{"Equation/Flux", "u^2"}, {"Solver/Method", "gmres"}}, "must be 'auto'"}})
      {
        const std::string message = refusal([&, &changes = changes] {
          simulate(with({{"Dimension", "1"}, {"Boundary/Inflow", "1"}}, changes), "",
                   Communicator());
        });
        EXPECT_NE(message.find(words), std::string::npos) << message;
      }
  }
} // namespace leeward::test
