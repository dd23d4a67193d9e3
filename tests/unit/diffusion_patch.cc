#include "base/text.h"

#include "support.h"

// Patch tests, and the order at inlets and walls. The limiter is on throughout.
namespace leeward::test
{
  namespace
  {
    double
    largest_error_of(const Settings &settings)
    {
      const Summary summary =
        simulate(with(settings, {{"Solver/Tolerance", "1e-15"}}), "", Communicator()).summary;
      EXPECT_TRUE(summary.converged) << summary.ending << describe(settings);
      return summary.errors->linf;
    }

    /// Boxes, skewed cells and simplices in 2D and 3D, each conforming and with hanging faces. The
    /// degree is high enough for the quadrature of a quadratic function on those cells.
    std::vector<Settings>
    patches(const ScratchDirectory &scratch)
    {
      Dice                  dice(50);
      std::vector<Settings> all = {
        {{"Dimension", "1"}, {"Mesh/Cells", "5"}, {"Mesh/Grading", "x^1.5"}}};
      for (const int dim : {2, 3})
        {
          const std::string      name = std::to_string(dim);
          const std::vector<int> cells(dim, dim == 2 ? 3 : 2);
          const auto             warped = [dim](const Point &x) { return warp(x, dim); };
          const Settings         base   = {{"Dimension", name},
                                           {"Discretization/Degree", std::to_string(dim + 2)}};
          all.push_back(with(base, {{"Mesh/Cells", "2"}, {"Discretization/Degree", "3"}}));
          all.push_back(
            with(base, {{"Mesh/File", scratch.write("skewed" + name + ".msh",
                                                    gmsh_box(cells, 1, warped, dice))}}));
          all.push_back(with(
            base, {{"Mesh/File",
                    scratch.write("simplices" + name + ".msh",
                                  gmsh_simplices(dim == 2 ? cells : std::vector(3, 1), warped))}}));
        }
      for (const Settings &conforming : std::vector(all))
        all.push_back(
          with(conforming, {{"Adaptivity/Levels", "1"},
                            {"Adaptivity/Tolerance", "inf"},
                            {"Adaptivity/Region",
                             conforming.at("Dimension") == "3" ? "x + y + z < 0.9" : "x < 0.45"}}));
      return all;
    }

    std::string
    along_x(const Settings &patch, const std::string &speed)
    {
      return speed + std::string("; 0; 0").substr(0, 3 * (std::stoul(patch.at("Dimension")) - 1));
    }
  } // namespace

  TEST(DiffusionPatch, FixedValuesAndATensor)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      {
        // By dimension: u, K, c, and c . grad u - div(K grad u).
        const std::array<std::array<std::string, 4>, 3> by_dimension = {
          {{"x^2", "2", "1", "2*x - 4"},
           {"x^2 + x*y", "2, -0.7; -0.7, 0.5", "1; -0.5", "1.5*x + y - 2.6"},
           {"x^2 + x*y - y*z", "2, -0.7, 0.1; -0.7, 0.5, 0.2; 0.1, 0.2, 1", "1; -0.5; 0",
            "1.5*x + y + 0.5*z - 2.2"}}};
        const auto &[u, tensor, velocity, source] =
          by_dimension[std::stoi(patch.at("Dimension")) - 1];
        const Settings settings = with(patch, {{"Equation/Diffusion tensor", tensor},
                                               {"Equation/Velocity", velocity},
                                               {"Equation/Source", source},
                                               {"Boundary/Value", u},
                                               {"Equation/Exact solution", u},
                                               {"Time/Mode", "steady"}});
        EXPECT_LT(largest_error_of(settings), 1e-11) << describe(settings);
      }
  }

  /// At the inlet, c u - kappa u' is c times the inflow value. Nothing diffuses through the outlet
  /// or the sides.
  TEST(DiffusionPatch, AnInletAnOutletAndInsulatedSides)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      {
        const Settings settings =
          with(patch, {{"Equation/Velocity", along_x(patch, "2")},
                       {"Equation/Diffusivity", "0.5"},
                       {"Equation/Source", "4*(x - 1)"},
                       {"Boundary/Inflow", "1.5 + t"},
                       {"Equation/Initial condition", "(1 - x)^2"},
                       {"Equation/Exact solution", "(1 - x)^2 + t"},
                       {"Limiter/Lower bound", "0"},
                       {"Discretization/Time degree", patch.at("Dimension") == "3" ? "0" : "2"},
                       {"Time/Time step", "0.5"}});
        EXPECT_LT(largest_error_of(settings), 1e-11) << describe(settings);
      }
  }

  /// The flow drifts into a wall, through which c u - kappa u' = 0.
  TEST(DiffusionPatch, AWallAgainstTheFlow)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      {
        const Settings settings = with(patch, {{"Equation/Velocity", along_x(patch, "-1")},
                                               {"Equation/Diffusivity", "2"},
                                               {"Equation/Source", "1"},
                                               {"Boundary/Walls", "x min"},
                                               {"Boundary/Value at x max", "1"},
                                               {"Equation/Exact solution", "2 - x"},
                                               {"Limiter/Lower bound", "1"},
                                               {"Limiter/Upper bound", "2"},
                                               {"Time/Mode", "steady"}});
        EXPECT_LT(largest_error_of(settings), 1e-11) << describe(settings);
      }
  }

  /// The flow enters through the flux, and leaves through the transfer. Along x, the dispersion is
  /// 0.25 * 2, which with the diffusivity makes 1.
  TEST(DiffusionPatch, AFluxATransferAndDispersion)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      {
        const Settings settings =
          with(patch, {{"Equation/Velocity", along_x(patch, "2")},
                       {"Equation/Diffusivity", "0.5"},
                       {"Equation/Longitudinal dispersivity", "0.25"},
                       {"Equation/Transverse dispersivity", "0.1"},
                       {"Equation/Source", "4*x + 1"},
                       {"Boundary/Inflow at x min", "t"},
                       {"Boundary/Flux at x min", "-1"},
                       {"Boundary/Transfer at x max", "1 + t"},
                       {"Boundary/Ambient at x max", "2 + t + 3/(1 + t)"},
                       {"Equation/Initial condition", "x^2 + x"},
                       {"Equation/Exact solution", "x^2 + x + t"},
                       {"Discretization/Time degree", patch.at("Dimension") == "3" ? "0" : "1"},
                       {"Time/Time step", "0.5"}});
        EXPECT_LT(largest_error_of(settings), 1e-11) << describe(settings);
      }
  }

  TEST(DiffusionPatch, AFluidSource)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      {
        const Settings settings = with(patch, {{"Equation/Velocity", along_x(patch, "1 + 2*x")},
                                               {"Equation/Fluid source", "2"},
                                               {"Equation/Diffusivity", "0.5"},
                                               {"Boundary/Value", "x"},
                                               {"Boundary/Inflow at fluid source", "2*x + 0.5"},
                                               {"Equation/Exact solution", "x"},
                                               {"Time/Mode", "steady"}});
        EXPECT_LT(largest_error_of(settings), 1e-11) << describe(settings);
      }
  }

  TEST(DiffusionPatch, TheAxis)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      if (patch.at("Dimension") == "2")
        {
          const Settings settings = with(patch, {{"Mesh/Axisymmetric", "true"},
                                                 {"Discretization/Degree", "5"},
                                                 {"Equation/Velocity", "1; 0"},
                                                 {"Equation/Diffusivity", "0.5"},
                                                 {"Equation/Source", "-1"},
                                                 {"Boundary/Value", "x + y^2"},
                                                 {"Boundary/Inflow at y max", "0"},
                                                 {"Boundary/Flux at y max", "1"},
                                                 {"Equation/Exact solution", "x + y^2"},
                                                 {"Time/Mode", "steady"}});
          EXPECT_LT(largest_error_of(settings), 1e-11) << describe(settings);
        }
  }

  TEST(DiffusionPatch, APeriodicAxis)
  {
    EXPECT_LT(largest_error_of({{"Mesh/Cells", "3, 2"},
                                {"Mesh/Periodic", "y"},
                                {"Equation/Diffusivity", "1"},
                                {"Equation/Source", "2*x - 2"},
                                {"Boundary/Value", "x^2"},
                                {"Equation/Exact solution", "x^2"},
                                {"Limiter/Lower bound", "0"},
                                {"Limiter/Upper bound", "1"},
                                {"Time/Mode", "steady"}}),
              1e-12);
  }

  TEST(DiffusionOrder, InletsAndWallsOnTrianglesAndThinCells)
  {
    // It has no slope at the outlet and at the sides.
    const std::string u    = "(3 + cos(2*(1 - x))*cos(pi*y/H))";
    const Settings    duct = {
         {"Equation/Velocity", "1; 0"},
         {"Equation/Diffusivity", "0.3"},
         {"Boundary/Walls", "y min, y max"},
         {"Equation/Source", "2*sin(2*(1 - x))*cos(pi*y/H) + 0.3*(4 + (pi/H)^2)*(" + u + " - 3)"},
         {"Boundary/Inflow", u + " - 0.6*sin(2)*cos(pi*y/H)"},
         {"Equation/Exact solution", u},
         {"Limiter/Lower bound", "2"},
         {"Limiter/Upper bound", "4"},
         {"Time/Mode", "steady"}};
    const ScratchDirectory scratch;
    Dice                   dice(51);
    for (const double height : {1., 0.05})
      for (const bool has_triangles : {false, true})
        // At degree 1 the error at the vertices of triangles is h^2 log h, which is too slow for
        // this test.
        for (int degree = has_triangles ? 2 : 1; degree <= 3; ++degree)
          {
            const auto map = [&](const Point &x) {
              return Point{warp(x, 2)[0], height * warp(x, 2)[1], 0};
            };
            const Settings settings = with(
              duct, {{"Equation/Constants", "H = " + exactly(height)},
                     {"Discretization/Degree", std::to_string(degree)},
                     {"Mesh/File",
                      scratch.write("duct.msh", has_triangles ? gmsh_simplices({2, 2}, map) :
                                                                gmsh_box({3, 3}, 1, map, dice))}});
            const auto error = [&](const std::string &refinements) {
              return largest_error_of(with(settings, {{"Mesh/Refinements", refinements}}));
            };
            EXPECT_GE(std::log2(error("2") / error("3")), degree + 0.5)
              << describe(settings) << has_triangles;
          }
  }

  /// Where the flow comes from a material that hardly diffuses, the interface acts as an inlet.
  TEST(DiffusionOrder, AnInletWithinTheDomain)
  {
    for (const std::string upstream : {"0", "1e-12"})
      {
        const auto error = [&](const std::string &cells) {
          return largest_error_of(
            {{"Dimension", "1"},
             {"Mesh/Lower corner", "-1"},
             {"Mesh/Cells", cells},
             {"Equation/Diffusivity", "x < 0 ? " + upstream + " : 0.5"},
             {"Equation/Reaction", "1.5*(x > 0)"},
             {"Boundary/Inflow", "1"},
             {"Equation/Constants", "b = exp(-4)/3, a = 1/(1.5 - 0.5*b)"},
             {"Equation/Exact solution", "x < 0 ? 1 : a*(exp(-x) + b*exp(3*x))"},
             {"Time/Mode", "steady"}});
        };
        EXPECT_GE(std::log2(error("8") / error("16")), 3.5) << upstream;
      }
  }
} // namespace leeward::test
