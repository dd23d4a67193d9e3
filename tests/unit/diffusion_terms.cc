#include "base/text.h"

#include "support.h"

// Fluxes, transfer, dispersion and retardation, against exact solutions. The limiter is on.
namespace leeward::test
{
  namespace
  {
    Summary
    outcome_of(const Settings &settings, const std::string &file = "")
    {
      const Outcome outcome = simulate(settings, file, Communicator());
      EXPECT_TRUE(outcome.summary.converged) << describe(settings);
      EXPECT_TRUE(outcome.summary.bounds[0].holds(outcome.values_over_run, 0))
        << describe(settings);
      return outcome.summary;
    }

    /// A Gaussian in a flow along (0.8, 0.6), with variances of 2 (t + 1) times the dispersivities.
    Settings
    oblique_gaussian(const double anisotropy)
    {
      const std::string u =
        "exp(-((0.8*x + 0.6*y - t)^2 + A*(0.8*y - 0.6*x)^2)/(0.4*(t + 1)))/(t + 1)";
      return {{"Equation/Constants", "A = " + exactly(anisotropy)},
              {"Mesh/Lower corner", "-1, -1"},
              {"Mesh/Upper corner", "1.5, 1.5"},
              {"Equation/Velocity", "0.8; 0.6"},
              {"Equation/Longitudinal dispersivity", "0.1"},
              {"Equation/Transverse dispersivity", "0.1/A"},
              {"Equation/Initial condition", u},
              {"Equation/Exact solution", u},
              {"Boundary/Value", u},
              {"Limiter/Lower bound", "0"},
              {"Discretization/Time degree", "2"},
              {"Time/Time step", "0.05"},
              {"Time/End time", "0.25"}};
    }
  } // namespace

  /// A rod of length 1 and Biot number 3 at its tip, which loses 4 u along its length. Then a plate
  /// that is cooled on its face, in the first mode of the series: z tan z = Bi for z = 1.
  TEST(DiffusionTerms, ACoolingFin)
  {
    const Summary rod = outcome_of(
      {{"Dimension", "1"},
       {"Mesh/Cells", "8"},
       {"Equation/Velocity", "0"},
       {"Equation/Diffusivity", "1"},
       {"Equation/Reaction", "4"},
       {"Boundary/Value at x min", "1"},
       {"Boundary/Transfer at x max", "3"},
       {"Equation/Exact solution", "(cosh(2 - 2*x) + 1.5*sinh(2 - 2*x))/(cosh(2) + 1.5*sinh(2))"},
       {"Time/Mode", "steady"}});
    EXPECT_LT(rod.errors->linf, 1e-5);
    EXPECT_NEAR(rod.state.last.discharges[0].rates[0],
                -2 * (std::tanh(2) + 1.5) / (1 + 1.5 * std::tanh(2)), 1e-6);

    const ScratchDirectory scratch;
    const std::string      u = "20 + 60*cos(y)*cosh(1 - x)/cosh(1)";
    for (int degree = 2; degree <= 4; ++degree)
      for (const std::string &mesh :
           {std::string(), scratch.write("fin.msh", gmsh_simplices({2, 2}, [](const Point &x) {
                                           return warp(x, 2);
                                         }))})
        {
          const auto error = [&](const std::string &refinements) {
            return outcome_of({{"Mesh/File", mesh},
                               {"Mesh/Cells", "2"},
                               {"Mesh/Refinements", refinements},
                               {"Discretization/Degree", std::to_string(degree)},
                               {"Equation/Velocity", "0; 0"},
                               {"Equation/Diffusivity", "200"},
                               {"Boundary/Value at x min", u},
                               {"Boundary/Transfer at y max", "200*tan(1)"},
                               {"Boundary/Ambient at y max", "20"},
                               {"Equation/Exact solution", u},
                               {"Solver/Tolerance", "1e-13"},
                               {"Time/Mode", "steady"}})
              .errors->linf;
          };
          EXPECT_GE(std::log2(error("1") / error("2")), degree + 0.5) << degree << mesh;
        }
  }

  /// Shah and London, Laminar Flow Forced Convection in Ducts, 1978: 3.6568 and 48/11.
  TEST(DiffusionTerms, TheNusseltNumbersOfAPipe)
  {
    constexpr double          diameter = 0.01, speed = 0.01, diffusivity = 1.43e-7, flux = 5e-4;
    const std::vector<double> probes = outcome_of({}, "cookbook/pipe-2d").state.last.probes;
    const double              decay  = std::log((80 - probes[0]) / (80 - probes[1])) / 0.4;
    const double              fixed  = decay * speed * diameter * diameter / (4 * diffusivity);
    const double              heated =
      flux * diameter / diffusivity / (probes[5] - 20 - 4 * flux * 1.6 / (speed * diameter));
    EXPECT_NEAR(fixed, 3.6568, 5e-4);
    EXPECT_NEAR(heated, 48. / 11, 5e-4);
  }

  TEST(DiffusionTerms, AGaussianInAnObliqueFlow)
  {
    for (const auto &[anisotropy, cells] : {std::pair{10, 16}, {100, 40}})
      {
        const auto error = [anisotropy = anisotropy](const int count) {
          return *outcome_of(
                    with(oblique_gaussian(anisotropy), {{"Mesh/Cells", std::to_string(count)}}))
                    .errors;
        };
        const ErrorNorms coarse = error(cells);
        const ErrorNorms fine   = error(2 * cells);
        EXPECT_GE(std::log2(coarse.l2 / fine.l2), 3.5) << anisotropy;
        EXPECT_LT(fine.linf, 1e-3) << anisotropy;
      }
  }

  /// The entries are those of Burnett and Frind's formulas, for a speed of 3.
  TEST(DiffusionTerms, DispersivitiesIn3DAreTheirTensor)
  {
    const Settings box     = {{"Dimension", "3"},
                              {"Mesh/Cells", "3"},
                              {"Equation/Velocity", "1; 2; 2"},
                              {"Equation/Initial condition", "x + y*z < 0.7"},
                              {"Solver/Tolerance", "1e-12"},
                              {"Time/Maximum steps", "1"}};
    const Outcome  lengths = simulate(with(box, {{"Equation/Longitudinal dispersivity", "0.9"},
                                                 {"Equation/Transverse dispersivity", "0.3"},
                                                 {"Equation/Vertical dispersivity", "0.15"}}));
    const Outcome  tensor  = simulate(
        with(box, {{"Equation/Diffusion tensor", "0.9, 0.4, 0.5; 0.4, 1.5, 1; 0.5, 1, 1.45"}}));
    EXPECT_LT(largest_difference(lengths.values, tensor.values), 1e-9);
  }

  TEST(DiffusionTerms, EachSpeciesHasItsOwnConditionsAndPorosity)
  {
    const Settings                common = {{"Mesh/Cells", "6"},
                                            {"Equation/Longitudinal dispersivity", "0.1"},
                                            {"Boundary/Inflow", "y > 0.3"},
                                            {"Solver/Tolerance", "1e-12"},
                                            {"Adaptivity/Levels", "1"},
                                            {"Adaptivity/Tolerance", "inf"},
                                            {"Adaptivity/Region", "x < t"},
                                            {"Time/Time step", "0.25"}};
    const Summary                 all    = outcome_of(with(common, {{"Equation/Species", "a, b, c"},
                                                                    {"Equation/Porosity", "0.3; 0.9 + x; 0.3"},
                                                                    {"Boundary/Value at x max", "2; none; none"},
                                                                    {"Boundary/Flux at x max", "none; 0.5; none"},
                                                                    {"Boundary/Transfer at x max", "none; none; 4"},
                                                                    {"Boundary/Ambient at x max", "3"}}));
    const std::array<Settings, 3> alone  = {
       Settings{{"Equation/Porosity", "0.3"}, {"Boundary/Value at x max", "2"}},
       {{"Equation/Porosity", "0.9 + x"}, {"Boundary/Flux at x max", "0.5"}},
       {{"Equation/Porosity", "0.3"},
        {"Boundary/Transfer at x max", "4"},
        {"Boundary/Ambient at x max", "3"}}};
    for (std::size_t k = 0; k < alone.size(); ++k)
      EXPECT_NEAR(all.components[k].mass, outcome_of(with(common, alone[k])).state.last.mass, 1e-10)
        << k;
    EXPECT_EQ(all.bounds[0].upper, 2);
    EXPECT_EQ(all.bounds[1].upper, infinity);
    EXPECT_EQ(all.bounds[2].upper, 3);
  }

  TEST(DiffusionTerms, BadInputIsRefusedWithItsCause)
  {
    const std::string tensor = "Equation/Diffusion tensor";
    for (const auto &[settings, words] : std::vector<std::pair<Settings, std::string>>{
           {{{tensor, "1, 0.2; 0.3, 1"}}, "is not symmetric"},
           {{{tensor, "1, 2*x; 2*x, 1"}}, "is indefinite at"},
           {{{tensor, "1, 1"}}, "expected 2 rows"},
           {{{"Equation/Transverse dispersivity", "-1"}}, "negative"},
           {{{"Boundary/Transfer at x max", "y - 0.5"}}, "negative"},
           {{{"Boundary/Ambient at x max", "1"}}, "needs Boundary/Transfer at x max"},
           {{{"Boundary/Flux at x max", "1"}, {"Boundary/Value at x max", "1"}},
            "one boundary takes one condition"},
           {{{"Equation/Species", "a, b"},
             {"Boundary/Flux at x max", "none; 1"},
             {"Boundary/Transfer at x max", "1"}},
            "for the species b"}})
      {
        const std::string message =
          refusal([&settings = settings] { simulate(settings, "", Communicator()); });
        EXPECT_NE(message.find(words), std::string::npos) << message;
      }
  }
} // namespace leeward::test
