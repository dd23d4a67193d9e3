#include "base/text.h"

#include "support.h"

namespace leeward::test
{
  std::vector<std::pair<std::string, Settings>>
  solver_cases(const int dim, const int n, const ScratchDirectory &scratch)
  {
    const auto in_space = [dim](const std::string &in_plane, const std::string &third) {
      return dim == 2 ? in_plane : in_plane + third;
    };
    const auto squeezed = [&](const std::string &height) {
      return in_space("1, " + height, ", 1");
    };
    const auto peclet = [n](const double number) { return exactly(1 / (n * number)); };
    const auto step   = [n](const double cfl) { return exactly(cfl / n); };
    const auto rough  = [&](const std::string &height) {
      return in_space("sin(20*x + 1)*sin(17*y/" + height + " + 1)", "*sin(13*z + 1)") + " > 0";
    };

    Dice              dice(60);
    const std::string file =
      scratch.write("warped.msh", gmsh_box(
                                    std::vector(dim, n), 2,
                                    [dim](const Point &x) { return warp(x, dim); }, dice));
    const Settings any    = {{"Dimension", std::to_string(dim)},
                             {"Equation/Source", rough("1")},
                             {"Equation/Velocity", in_space("1; 0.6", "; 0.3")},
                             {"Time/Time step", step(1)},
                             {"Time/Maximum steps", "1"},
                             {"Time/End time", "1e9"}};
    const Settings warped = with(any, {{"Mesh/File", file}, {"Boundary/Value at x min", "0"}});
    const Settings box =
      with(any, {{"Mesh/Cells", std::to_string(n)}, {"Boundary/Value at x min", "0"}});
    const std::string rest = in_space("0; 0", "; 0");

    std::vector<std::pair<std::string, Settings>> cases;
    for (const double number : {100., 10., 1., 0.01})
      for (const std::string mode : {"transient", "steady"})
        cases.emplace_back(
          "Peclet " + rounded(number) + ", " + mode,
          with(warped, {{"Equation/Diffusivity", peclet(number)}, {"Time/Mode", mode}}));

    const Point              c     = {1, 0.6, dim == 2 ? 0 : 0.3};
    const double             speed = distance(c, {});
    std::vector<std::string> along_flow;
    for (int row = 0; row < dim; ++row)
      {
        std::vector<std::string> entries(dim);
        for (int column = 0; column < dim; ++column)
          entries[column] = exactly(0.9 * (c[row] * c[column]) / speed / n);
        along_flow.push_back(join(entries, ","));
      }
    cases.insert(
      cases.end(),
      {{"rotation, Peclet 10, CFL 5",
        with(warped, {{"Equation/Velocity", in_space("1.01 - 2*y; 2*x - 1.01", "; 0")},
                      {"Equation/Diffusivity", peclet(10)},
                      {"Time/Time step", step(5)}})},
       {"dispersion 10:1", with(warped, {{"Equation/Diffusivity", exactly(0.1 * speed / n)},
                                         {"Equation/Diffusion tensor", join(along_flow, ";")}})},
       {"cells of 50:1", with(box, {{"Mesh/Upper corner", squeezed("0.02")},
                                    {"Equation/Source", rough("0.02")},
                                    {"Equation/Velocity", in_space("1; 0", "; 0")},
                                    {"Equation/Diffusivity", peclet(10)}})},
       {"cells of 1000:1, steady", with(box, {{"Mesh/Upper corner", squeezed("0.001")},
                                              {"Equation/Source", rough("0.001")},
                                              {"Equation/Velocity", rest},
                                              {"Equation/Diffusivity", peclet(1)},
                                              {"Time/Mode", "steady"}})},
       {"a jump of 1000 within cells",
        with(warped, {{"Equation/Velocity", rest},
                      {"Equation/Diffusivity", "y < 0.52 ? 1 : 1e-3"},
                      {"Time/Time step", step(50)}})},
       {"settling, CFL 24", with(any, {{"Mesh/Cells", std::to_string(n)},
                                       {"Boundary/Walls", "all"},
                                       {"Equation/Velocity", in_space("0; -1", "; 0")},
                                       {"Equation/Diffusivity", peclet(2)},
                                       {"Time/Time step", step(24)}})}});
    return cases;
  }
} // namespace leeward::test
