#include "limit/mass_restoration.h"
#include "run/adapt/transfer.h"

#include "support.h"

// Moving a solution to another mesh.
namespace leeward::test
{
  namespace
  {
    /// A box of degree 3, and two refinements of it: one of all cells, and one that is
    /// three levels deep at a corner.
    struct NestedMeshes
    {
      explicit NestedMeshes(const int dim)
        : problem(problem_of({{"Dimension", std::to_string(dim)},
                              {"Mesh/Cells", "3"},
                              {"Mesh/Upper corner", "2"},
                              {"Adaptivity/Levels", "3"},
                              {"Adaptivity/Region", "1"}}))
        , even(problem.domain()->triangulate(3, Communicator(), {{}, 1, 3}), 3, Communicator())
        , uneven(problem.domain()->triangulate(3, Communicator(), {at_a_corner(), 0, 3}),
                 3,
                 Communicator())
      {
      }

      std::vector<CellKey>
      at_a_corner() const
      {
        if (!even.communicator.is_root())
          return {};
        return {even.keys[0].child(0)};
      }

      std::vector<double>
      sampled(const std::string &formula, const Mesh &mesh) const
      {
        const ProblemData given = problem_of(
          {{"Dimension", std::to_string(problem.grid.dim)}, {"Equation/Source", formula}});
        return Sampler(given.equations[0].source, mesh.nodes()).finite_values(0);
      }

      const ProblemData problem;
      const Mesh        even;
      const Mesh        uneven;
    };
  } // namespace

  TEST(Transfer, APolynomialOfTheCellsDegreeIsKept)
  {
    const std::vector<std::string> polynomials = {"x^3 - x", "x^3*y^2 - y^3", "x^3*z - y^2*z^3"};
    for (int dim = 1; dim <= 3; ++dim)
      {
        const NestedMeshes meshes(dim);
        for (const auto &[from, to] :
             {std::pair(&meshes.even, &meshes.uneven), std::pair(&meshes.uneven, &meshes.even)})
          {
            const std::string &formula = polynomials[dim - 1];
            const CellContents moved   = transfer(
                contents_of(*from, {meshes.sampled(formula, *from)}), *to, {{-infinity, infinity}});
            EXPECT_LT(largest_difference(moved.values[0], meshes.sampled(formula, *to)), 1e-12);
          }
      }
  }

  TEST(Transfer, AJumpKeepsItsMassAndOnRequestItsBounds)
  {
    for (int dim = 1; dim <= 3; ++dim)
      {
        const NestedMeshes meshes(dim);
        for (const auto &[from, to] :
             {std::pair(&meshes.even, &meshes.uneven), std::pair(&meshes.uneven, &meshes.even)})
          {
            const std::vector<double> jumps = meshes.sampled("sin(23*x) > 0.3", *from);
            const CellContents        moved =
              transfer(contents_of(*from, {jumps, jumps}), *to, {{0, 1}, {-infinity, infinity}});
            for (const bool is_limited : {true, false})
              {
                const std::vector<double> &values = moved.values[is_limited ? 0 : 1];
                Range                      range;
                for (const double value : values)
                  range.include(value);
                EXPECT_EQ((Range{0, 1}.holds(to->communicator.hull(range), 0)), is_limited);
                EXPECT_NEAR(total_mass(*to, to->pores, values),
                            total_mass(*from, from->pores, jumps), 1e-13);
              }
          }
      }
  }

  TEST(Transfer, ASpeciesThatIsZeroEverywhereTakesAMassWithinItsBounds)
  {
    const ProblemData   problem = problem_of({{"Mesh/Cells", "3"}});
    const Mesh          mesh(problem.grid, problem.degree, Communicator());
    std::vector<double> values(mesh.nodes().size());
    restore_mass(mesh, mesh.pores, 1e-9, values, Range{0, infinity});
    for (const double value : values)
      EXPECT_NEAR(value, 1e-9, 1e-22);
  }
} // namespace leeward::test
