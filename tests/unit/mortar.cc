#include "scheme/mortar.h"

#include <numeric>

#include "support.h"

// What crosses a hanging face, between cells that are turned against each other.
namespace leeward::test
{
  namespace
  {
    /// Calls work(mesh) for meshes of degree 3 whose cells are refined here and there.
    void
    for_each_uneven_mesh(const std::function<void(const Mesh &)> &work)
    {
      const ScratchDirectory scratch;
      Dice                   dice(3);
      for (const int dim : {2, 3})
        {
          const std::string cells = gmsh_box(
            std::vector<int>(dim, 3), 1, [](const Point &x) { return x; }, dice);
          Log              log;
          const Simulation simulation(problem_of({{"Dimension", std::to_string(dim)},
                                                  {"Mesh/File", scratch.write("turned.msh", cells)},
                                                  {"Adaptivity/Levels", "1"},
                                                  {"Adaptivity/Region", "sin(9*x + 7*y) > 0.4"}}),
                                      Communicator(), log);
          ASSERT_TRUE(simulation.mesh().hanging.exist);
          work(simulation.mesh());
        }
    }
  } // namespace

  TEST(Mortar, APolynomialCrossesInBothDirections)
  {
    for_each_uneven_mesh([](const Mesh &mesh) {
      const auto polynomial = [&](const int cell, const int face, const int k) {
        const Point x = mesh.geometry.position(cell, mesh.element.face_node(face, k));
        return x[0] * x[1] * x[1] - 2 * x[0] * x[0] * x[0] + x[2] * x[1] * x[1] * x[1];
      };
      const Mortar     mortar(mesh);
      const NodalTable areas = mortar.gather([&](const int cell, const int face, const int k) {
        return mesh.element.face_weights[k] /
               (mesh.across(cell, face).face == 0 ? 1 : mesh.hanging.n_sides - 1);
      });
      mortar.apply_everywhere(
        {areas, areas}, polynomial,
        [&](const int cell, const int face, const int k, const double received) {
          EXPECT_NEAR(received, polynomial(cell, face, k), 1e-13);
        });
    });
  }

  TEST(Mortar, AsMuchEntersAsLeavesAndTheMatrixAgrees)
  {
    for_each_uneven_mesh([](const Mesh &mesh) {
      Dice              dice(4);
      const Mortar      mortar(mesh);
      const auto        random = [&](int, int, int) { return dice.fraction(); };
      const MortarRates rates  = {mortar.gather(random), mortar.gather(random)};
      const NodalTable  values = mortar.gather(random);
      const auto        dot    = [&](const double *a, const double *b) {
        return std::inner_product(a, a + mortar.size, b, 0.);
      };
      for (int index = 0; index < mesh.hanging.size(); ++index)
        {
          std::vector<double> received(mortar.size);
          mortar.apply(index, rates, &values(index), received.data());
          EXPECT_NEAR(dot(&rates.entering(index), received.data()),
                      dot(&rates.leaving(index), &values(index)), 1e-12);
        }
    });
  }
} // namespace leeward::test
