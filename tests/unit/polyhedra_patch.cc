#include "base/text.h"

#include "support.h"

// Patch tests on cells with split faces and on concave cells, alone and among hexahedra.
namespace leeward::test
{
  namespace
  {
    std::vector<Settings>
    patches(const ScratchDirectory &scratch)
    {
      Dice                  dice(70);
      std::vector<Settings> all;
      for (const int dim : {2, 3})
        for (const double share : {0.15, 1.})
          for (const double height : {1., 0.01})
            {
              const auto map = [&](const Point &x) {
                Point place    = height < 1 ? x : warp(x, dim);
                place[dim - 1] = height * warp(x, dim)[dim - 1];
                return place;
              };
              const std::string file = scratch.write(
                std::to_string(all.size()) + ".vtk",
                vtk_polyhedra(std::vector(dim, 7 - dim), map, share, height < 1, dice));
              for (const std::string degree : {"1", "2"})
                all.push_back({{"Dimension", std::to_string(dim)},
                               {"Mesh/File", file},
                               {"Discretization/Degree", degree},
                               {"Equation/Constants", "H = " + exactly(height)},
                               {"Solver/Tolerance", "1e-14"}});
            }
      return all;
    }

    /// By dimension, the first for 2D.
    std::string
    either(const Settings &patch, const std::string &in_2d, const std::string &in_3d)
    {
      return patch.at("Dimension") == "2" ? in_2d : in_3d;
    }

    void
    expect_exact(const Settings &settings)
    {
      const Summary summary = simulate(settings, "", Communicator()).summary;
      EXPECT_TRUE(summary.converged) << summary.ending << describe(settings);
      EXPECT_LT(summary.errors->linf, 1e-9) << describe(settings);
    }
  } // namespace

  TEST(PolyhedraPatch, AFlowAlone)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      {
        const std::string u = either(patch, "x + 2*y/H", "x + 2*y - z/H") + " + t";
        expect_exact(with(patch, {{"Equation/Velocity", either(patch, "1; H/2", "1; 0.5; -H")},
                                  {"Equation/Source", either(patch, "3", "4")},
                                  {"Equation/Initial condition", u},
                                  {"Boundary/Inflow", u},
                                  {"Equation/Exact solution", u},
                                  {"Limiter/Lower bound", "-2"},
                                  {"Time/Time step", "0.5"}}));
      }
  }

  TEST(PolyhedraPatch, FixedValuesAndATensor)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      {
        const std::string u = either(patch, "x + 2*y/H", "x + 2*y - z/H");
        expect_exact(with(patch, {{"Equation/Velocity", either(patch, "1; H/2", "1; 0.5; -H")},
                                  {"Equation/Diffusion tensor",
                                   either(patch, "2, -0.7; -0.7, 0.5",
                                          "2, -0.7, 0.1; -0.7, 0.5, 0.2; 0.1, 0.2, 1")},
                                  {"Equation/Source", either(patch, "2", "3")},
                                  {"Boundary/Value", u},
                                  {"Equation/Exact solution", u},
                                  {"Time/Mode", "steady"}}));
      }
  }

  /// Along x, the dispersion is 0.25 * 2, which with the diffusivity makes 1.
  TEST(PolyhedraPatch, AFluxATransferAndDispersion)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      expect_exact(with(patch, {{"Equation/Velocity", either(patch, "2; 0", "2; 0; 0")},
                                {"Equation/Diffusivity", "0.5"},
                                {"Equation/Longitudinal dispersivity", "0.25"},
                                {"Equation/Transverse dispersivity", "0.1"},
                                {"Equation/Source", "3"},
                                {"Boundary/Inflow at x min", "t"},
                                {"Boundary/Flux at x min", "-1"},
                                {"Boundary/Transfer at x max", "1 + t"},
                                {"Boundary/Ambient at x max", "1 + t + 1/(1 + t)"},
                                {"Equation/Initial condition", "x"},
                                {"Equation/Exact solution", "x + t"},
                                {"Discretization/Time degree", "1"},
                                {"Time/Time step", "0.5"}}));
  }

  TEST(PolyhedraPatch, TheAxisAndAPeriodicAxis)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      for (const Settings &form :
           {Settings{{"Mesh/Periodic", "y"}}, Settings{{"Mesh/Axisymmetric", "true"}}})
        if (patch.at("Dimension") == "2" || form.count("Mesh/Periodic") > 0)
          expect_exact(
            with(with(patch, form), {{"Equation/Velocity", either(patch, "2; 0", "2; 0; 0")},
                                     {"Equation/Diffusivity", "0.5"},
                                     {"Equation/Source", "2"},
                                     {"Boundary/Value at x min", "x"},
                                     {"Boundary/Value at x max", "x"},
                                     {"Equation/Exact solution", "x"},
                                     {"Time/Mode", "steady"}}));
  }

  TEST(PolyhedraPatch, FormulasNeedOnlyHoldWithinTheDomain)
  {
    const ScratchDirectory scratch;
    for (const Settings &patch : patches(scratch))
      expect_exact(with(patch, {{"Equation/Velocity", either(patch, "1; 0", "1; 0; 0")},
                                {"Equation/Diffusivity", "x*(1 - x)"},
                                {"Equation/Porosity", "sqrt(x)"},
                                {"Boundary/Inflow", "2"},
                                {"Equation/Exact solution", "2"},
                                {"Time/Mode", "steady"}}));
  }

  TEST(PolyhedraPatch, DiffusionOnThinStaggeredCellsIsRefused)
  {
    const ScratchDirectory scratch;
    Dice                   dice(71);
    const std::string      file = scratch.write("bricks.vtk", vtk_polyhedra(
                                                                {8, 8},
                                                                [](const Point &x) {
                                                             return Point{x[0], x[1] / 1000, 0};
                                                           },
                                                                1, false, dice));
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "thin and staggered", refusal([&] {
                          simulate({{"Mesh/File", file},
                                    {"Equation/Velocity", "1; 0"},
                                    {"Equation/Diffusivity", "0.2"},
                                    {"Discretization/Degree", "1"}});
                        }));
  }

  /// The pores shrink by 0.2 t, and the flow 1 + 0.2 x carries away what they lose.
  TEST(ChangingPores, ALinearSolutionIsExact)
  {
    const ScratchDirectory scratch;
    std::vector<Settings>  meshes = patches(scratch);
    meshes.push_back({{"Dimension", "2"}, {"Mesh/Cells", "3"}, {"Solver/Tolerance", "1e-14"}});
    for (const Settings &patch : meshes)
      expect_exact(
        with(patch, {{"Equation/Porosity", "1 - 0.2*t"},
                     {"Equation/Velocity", either(patch, "0.2*x + 1; 0", "0.2*x + 1; 0; 0")},
                     {"Equation/Diffusivity", "0.1"},
                     {"Equation/Source", "1 - 0.2*t"},
                     {"Boundary/Value", "2 + t"},
                     {"Equation/Initial condition", "2"},
                     {"Equation/Exact solution", "2 + t"},
                     {"Discretization/Time degree", "2"},
                     {"Time/Time step", "0.5"}}));
  }

  /// Water at x comes from x0 with (1 + 0.6 x) (1 - 0.6 t) = 1 + 0.6 x0.
  TEST(ChangingPores, ASmoothSolutionKeepsItsOrder)
  {
    const std::string u     = "sin(5*(1 + 0.6*x)*(1 - 0.6*t))";
    const auto        error = [&](const int cells) {
      return simulate({{"Dimension", "1"},
                       {"Mesh/Cells", std::to_string(cells)},
                       {"Equation/Porosity", "1 - 0.6*t"},
                       {"Equation/Velocity", "1 + 0.6*x"},
                       {"Boundary/Inflow", u},
                       {"Equation/Initial condition", u},
                       {"Equation/Exact solution", u},
                       {"Discretization/Degree", "2"},
                       {"Discretization/Time degree", "2"},
                       {"Limiter/Lower bound", "-1"},
                       {"Limiter/Upper bound", "1"},
                       {"Time/Time step", exactly(1. / cells)}})
        .summary.errors->linf;
    };
    EXPECT_GE(std::log2(error(16) / error(32)), 2.7);
  }
} // namespace leeward::test
