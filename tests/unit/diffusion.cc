#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    Summary
    solved(const Settings &settings)
    {
      Summary summary = simulate(settings, "", Communicator()).summary;
      EXPECT_TRUE(summary.converged) << summary.ending << describe(settings);
      return summary;
    }

    /// Rough data on any kind of mesh, at a cell Peclet number of about `peclet`.
    Settings
    rough_diffusion(Dice                   &dice,
                    const ScratchDirectory &scratch,
                    const double            peclet,
                    const int               highest_power)
    {
      Settings          settings = dice.rough_case(-3, highest_power);
      const bool        is_3d    = settings["Dimension"] == "3";
      const std::string kappa    = exactly(1 / (peclet * std::stod(settings["Mesh/Cells"])));
      if (const int kind = dice.below(3); kind > 0)
        settings = kind == 1 ? dice.with_vortices(settings) : dice.on_file(settings, scratch, true);
      if (dice.below(3) == 0)
        settings = with(settings, {{"Adaptivity/Levels", "1"},
                                   {"Adaptivity/Tolerance", "inf"},
                                   {"Adaptivity/Region", scattered_region(settings)}});
      settings[dice.pick({"Boundary/Value at x min", "Boundary/Value at x max",
                          "Boundary/Inflow"})] = settings["Boundary/Inflow"];
      return with(
        settings,
        {{"Discretization/Degree", is_3d ? dice.pick({"1", "2"}) : dice.pick({"1", "2", "3", "4"})},
         {"Discretization/Time degree",
          dice.pick({"0", "0", "1", is_3d ? "0" : "2", is_3d ? "1" : "3"})},
         {"Equation/Diffusivity", kappa + dice.pick({"", "", "*(x > 0.43)", "*(x < 0.5 ? 1 : 0.01)",
                                                     "*(1 + sin(5*x + 3*t)/2)"})}});
    }

    const Settings conduction = {
      {"Equation/Velocity", "0"}, {"Equation/Diffusivity", "1"}, {"Time/Mode", "steady"}};
  } // namespace

  TEST(Diffusion, TheColumnOfOgataAndBanks)
  {
    const Settings column = {
      {"Dimension", "1"},
      {"Mesh/Upper corner", "2"},
      {"Mesh/Cells", "64"},
      {"Equation/Diffusivity", "0.02"},
      {"Boundary/Value at x min", "1"},
      {"Equation/Exact solution",
       "(erfc((x-t)/sqrt(0.08*t)) + exp(x/0.02)*erfc((x+t)/sqrt(0.08*t)))/2"},
      {"Discretization/Time degree", "2"},
      {"Time/Time step", "0.002"},
      {"Time/End time", "0.5"}};
    const Summary summary = solved(column);
    EXPECT_LT(summary.errors->linf, 1e-3);
    EXPECT_EQ(std::pair(summary.bounds[0].lower, summary.bounds[0].upper), std::pair(0., 1.));
    EXPECT_NEAR(summary.components[0].boundary_total, -summary.state.last.mass, 1e-11);

    // An inlet without a fixed value admits the flow times the inflow value, and no more.
    EXPECT_NEAR(solved(with(column, {{"Boundary/Value at x min", ""}, {"Boundary/Inflow", "1"}}))
                  .state.last.mass,
                0.5, 1e-11);
  }

  TEST(Diffusion, AGaussianSpreadsWhileItRotates)
  {
    const std::string exact =
      "0.02/(0.02 + 0.02*t)*exp(-((x - 0.3*cos(t))^2 + (y - 0.3*sin(t))^2)/(0.04 + 0.04*t))";
    const auto error = [&](const int degree, const int refinements, const Settings &changes) {
      return solved(with({{"Mesh/Generator", "hyper_ball"},
                          {"Mesh/Generator arguments", "0,0 : 1 : true"},
                          {"Mesh/Refinements", std::to_string(refinements)},
                          {"Equation/Velocity", "-y; x"},
                          {"Equation/Incompressible", "true"},
                          {"Equation/Diffusivity", "0.01"},
                          {"Equation/Initial condition", exact},
                          {"Boundary/Value", exact},
                          {"Equation/Exact solution", exact},
                          {"Limiter/Upper bound", "1"},
                          {"Discretization/Degree", std::to_string(degree)},
                          {"Discretization/Time degree", "2"},
                          {"Time/Time step", exactly(std::ldexp(0.5, -refinements))},
                          {"Time/End time", "0.25"}},
                         changes))
        .errors->l2;
    };
    const Settings half = {
      {"Adaptivity/Levels", "1"}, {"Adaptivity/Tolerance", "inf"}, {"Adaptivity/Region", "y > 0"}};
    for (const int degree : {2, 3})
      EXPECT_GE(std::log2(error(degree, 3, {}) / error(degree, 4, {})), degree + 0.5) << degree;
    EXPECT_GE(std::log2(error(2, 3, half) / error(2, 4, half)), 2.5);
  }

  /// The solution touches both bounds.
  TEST(Diffusion, ACheckerboardKeepsTheOrder)
  {
    const ScratchDirectory scratch;
    for (const auto &[dim, degree, cells] : {std::array{2, 1, 16}, {2, 2, 8}, {2, 3, 8}, {3, 2, 4}})
      for (const double kappa : {0.01, 1.})
        {
          const std::string phase  = dim == 2 ? "(3*x + 2*y)" : "(3*x + 2*y + z)";
          const std::string source = join({dim == 2 ? "4.2*cos" : "3.8*cos", phase, " + ",
                                           exactly((11 + dim) * kappa), "*sin", phase},
                                          "");

          const auto error = [&, dim = dim, degree = degree](const int n) {
            return solved(with(checkerboard(dim, n, degree, scratch),
                               {{"Boundary/Value", "sin" + phase},
                                {"Equation/Exact solution", "sin" + phase},
                                {"Equation/Source", source},
                                {"Equation/Diffusivity", exactly(kappa)},
                                {"Limiter/Lower bound", "-1"},
                                {"Limiter/Upper bound", "1"},
                                {"Solver/Tolerance", "1e-9"}}))
              .errors->l2;
          };
          EXPECT_GE(std::log2(error(cells) / error(2 * cells)), degree + 0.5)
            << dim << "D, degree " << degree << ", kappa " << kappa;
        }
  }

  TEST(Diffusion, AnAdaptiveMeshFindsABoundaryLayer)
  {
    const Settings layer      = {{"Equation/Velocity", "1; 0"},
                                 {"Equation/Diffusivity", "0.005"},
                                 {"Boundary/Value at x min", "0"},
                                 {"Boundary/Value at x max", "1"},
                                 {"Equation/Exact solution", "exp((x-1)/0.005)"},
                                 {"Time/Mode", "steady"},
                                 {"Mesh/Cells", "4, 1"}};
    const Range    unresolved = solved(layer).state.last.values;
    EXPECT_TRUE(unresolved.lower >= 0 && unresolved.upper <= 1);
    const Summary resolved =
      solved(with(layer, {{"Adaptivity/Levels", "6"}, {"Adaptivity/Tolerance", "1e-4"}}));
    EXPECT_LT(resolved.errors->linf, 1e-3);
    EXPECT_LT(resolved.state.last.cells, 1000U);
  }

  TEST(Diffusion, TwoMaterialsConductInSeries)
  {
    const ScratchDirectory scratch;
    Dice                   dice(40);
    const Settings         slab =
      with(conduction, {{"Equation/Diffusivity", "region == left ? 1 : 9"},
                        {"Boundary/Value at x min", "1"},
                        {"Boundary/Value at x max", "0"},
                        {"Equation/Exact solution", "x < 0.5 ? 1 - 1.8*x : 0.2*(1 - x)"},
                        {"Discretization/Degree", "2"}});
    for (const std::vector<int> &cells : {std::vector{6}, {4, 3}, {2, 2, 3}})
      for (const std::string region : {"0", "x > 0.5"})
        {
          const Outcome outcome = simulate(
            with(slab,
                 {{"Dimension", std::to_string(cells.size())},
                  {"Mesh/File",
                   scratch.write("slab.msh", gmsh_box(
                                               cells, 1, [](const Point &x) { return x; }, dice))},
                  {"Adaptivity/Levels", "1"},
                  {"Adaptivity/Tolerance", "inf"},
                  {"Adaptivity/Region", region}}),
            "", Communicator());
          EXPECT_LT(outcome.summary.errors->linf, 1e-11) << cells.size() << "D, " << region;
          Range rates;
          for (const Discharge &part : outcome.steps[0].discharges)
            rates.include(part.rates[0]);
          EXPECT_NEAR(rates.lower, -1.8, 1e-10);
          EXPECT_NEAR(rates.upper, 1.8, 1e-10);
        }
  }

  TEST(Diffusion, NothingEntersWhereTheDiffusivityIsZero)
  {
    for (const std::string region : {"0", "x > 0.5", "x < 0.5"})
      {
        const Outcome outcome = simulate({{"Equation/Velocity", "0"},
                                          {"Equation/Diffusivity", "x < 0.5"},
                                          {"Boundary/Value", "1"},
                                          {"Time/Time step", "1e9"},
                                          {"Time/End time", "2e9"},
                                          {"Mesh/Cells", "4"},
                                          {"Adaptivity/Levels", "1"},
                                          {"Adaptivity/Tolerance", "inf"},
                                          {"Adaptivity/Region", region}},
                                         "", Communicator());
        EXPECT_NEAR(outcome.masses.back(), 0.5, 1e-11) << region;
      }
  }

  TEST(Diffusion, EachSpeciesHasItsOwnInThePores)
  {
    const Summary summary =
      solved({{"Dimension", "1"},
              {"Equation/Velocity", "0"},
              {"Equation/Species", "still, slow, fast"},
              {"Equation/Diffusivity", "0; 0.01; 0.1*t"},
              {"Equation/Porosity", "0.25"},
              {"Equation/Initial condition", "cos(pi*x)"},
              {"Equation/Exact solution",
               "cos(pi*x); exp(-0.04*pi^2*t)*cos(pi*x); exp(-0.2*pi^2*t^2)*cos(pi*x)"},
              {"Discretization/Time degree", "3"},
              {"Time/Time step", "0.1"}});
    EXPECT_LT(summary.errors->linf, 1e-5);
  }

  TEST(Diffusion, RoughDataKeepTheBoundsAndTheMass)
  {
    const ScratchDirectory scratch;
    Dice                   dice(41);
    for (int trial = 0; trial < 140; ++trial)
      {
        const double   peclet   = std::pow(10., trial % 7 - 2);
        const Settings settings = with(rough_diffusion(dice, scratch, peclet, 3),
                                       {{"Solver/Tolerance", dice.pick({"auto", "1e-2", "1e-5"})}});

        SCOPED_TRACE(describe(settings));
        const Outcome   outcome = simulate(settings, "", Communicator());
        const RunState &state   = outcome.summary.state;
        EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending;
        EXPECT_GE(outcome.values_over_run.lower, 0.25);
        EXPECT_LE(outcome.values_over_run.upper, 1.5);
        EXPECT_EQ(state.out_of_bounds_cells, 0U);

        // Round-off in the flow through the boundary counts once for each time that it renews the
        // mass.
        const double renewals = std::max(1., std::stod(settings.at("Time/CFL")));
        EXPECT_LE(std::abs(state.last.mass_defect), 1e-13 * renewals * state.last.mass);
      }
  }

  TEST(Diffusion, TheKernelsAgreeWithTheAssembledAndTheMatrixFreeSystem)
  {
    const ScratchDirectory scratch;
    Dice                   dice(42);
    for (int trial = 0; trial < 30; ++trial)
      {
        const Settings settings = with(rough_diffusion(dice, scratch, trial % 3 == 0 ? 1 : 20, 0),
                                       {{"Limiter/Type", trial % 4 < 2 ? "none" : "sweep"},
                                        {"Time/Maximum steps", "1"},
                                        {"Solver/Tolerance", "1e-13"}});
        const Outcome  swept    = simulate(settings, "", Communicator());
        const Outcome  other =
          simulate(with(settings, {{"Solver/Method", trial % 2 == 0 ? "trilinos" : "gmres"}}), "",
                   Communicator());
        EXPECT_LT(largest_difference(swept.values, other.values), 1e-9) << describe(settings);
        EXPECT_NEAR(other.summary.state.last.mass_defect, 0, 1e-10) << describe(settings);
      }
  }

  TEST(Diffusion, TheIterationsGrowNeitherWithTheMeshNorWithItsStretch)
  {
    const auto sweeps = [](const std::string &cells, const std::string &limiter = "sweep") {
      const Summary summary = simulate({{"Mesh/Cells", cells}, {"Limiter/Type", limiter}},
                                       "sweep/conduction-2d", Communicator())
                                .summary;
      EXPECT_TRUE(summary.converged);
      EXPECT_LT(summary.errors->l2, 1e-4);
      return summary.state.iterations;
    };
    EXPECT_LT(sweeps("128"), 2 * sweeps("16"));
    EXPECT_LT(sweeps("4, 64", "none"), 2 * sweeps("16"));
  }

  TEST(Diffusion, ClosedStreamlinesHaveASteadyStateIfDiffusionReachesThem)
  {
    const Settings eddy = {{"Equation/Stream function", "sin(pi*x)*sin(pi*y)"},
                           {"Equation/Diffusivity", "0.01"},
                           {"Boundary/Value at x min", "1"},
                           {"Boundary/Value at x max", "0"},
                           {"Solver/Tolerance", "1e-13"},
                           {"Time/Mode", "steady"}};
    EXPECT_NEAR(solved(eddy).state.last.mass, 0.5, 1e-10); // by symmetry

    const auto refusal_of = [&](const Settings &changes) {
      return refusal([&] { simulate(with(eddy, changes), "", Communicator()); });
    };
    EXPECT_PRED_FORMAT2(
      ::testing::IsSubstring, "no fixed value",
      refusal_of({{"Boundary/Value at x min", ""}, {"Boundary/Value at x max", ""}}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "closed streamlines",
                        refusal_of({{"Equation/Diffusivity", "x < 0.1"}}));
  }

  TEST(Diffusion, TheResultDoesNotDependOnUnits)
  {
    const Settings plain = {{"Mesh/Cells", "6"},
                            {"Equation/Diffusivity", "0.1"},
                            {"Boundary/Value at y max", "x > 0.5"},
                            {"Solver/Tolerance", "1e-13"},
                            {"Time/CFL", "4"}};
    const Outcome  a     = simulate(plain, "", Communicator());
    Outcome        b     = simulate(with(plain, {{"Mesh/Upper corner", "1e-9"},
                                                 {"Equation/Velocity", "1e-21; 1e-21"},
                                                 {"Equation/Diffusivity", "1e-31"},
                                                 {"Time/End time", "1e12"},
                                                 {"Boundary/Value at y max", "1e20*(x > 0.5e-9)"}}),
                                    "", Communicator());
    for (double &value : b.values)
      value /= 1e20;
    EXPECT_LT(largest_difference(a.values, b.values), 1e-10);
    EXPECT_LT(largest_difference(a.values, simulate(plain).values), 1e-10);
  }

  TEST(Diffusion, BadCasesAreRefusedWithTheReason)
  {
    const std::vector<std::pair<Settings, std::string>> causes = {
      {{{"Equation/Diffusivity", "-1"}}, "Diffusivity: must not be negative"},
      {{{"Equation/Diffusivity", "x - 0.5"}}, "Diffusivity: is -0.5 at x = 0"},
      {{{"Limiter/Type", "fct"}}, "'fct' needs Equation/Diffusivity = 0"},
      {{{"Dimension", "1"}, {"Equation/Flux matrix", "0, 1; 1, 0"}}, "would couple the waves"},
      {{{"Boundary/Value at top", "1"}}, "no boundary 'top'"},
      {{{"Boundary/Value at x min", "1"}, {"Boundary/Inflow at x min", "1"}}, "belong to"},
      {{{"Boundary/Value at x max", "2"}, {"Limiter/Upper bound", "1"}},
       "above Limiter/Upper bound"}};
    for (const auto &cause : causes)
      EXPECT_PRED_FORMAT2(
        ::testing::IsSubstring, cause.second, refusal([&] {
          simulate(with({{"Equation/Diffusivity", "1"}}, cause.first), "", Communicator());
        }));
  }
} // namespace leeward::test
