// The ghosts that ranks solve twice, and the shares of a mesh that they keep. Run under mpirun.

#include "run/species.h"

#include <leeward/run/run_case.h>

#include <set>

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// The flow runs along the cuts between three ranks, which zigzag between the triangles.
    Settings
    along_the_cuts(const ScratchDirectory &scratch, const int cells)
    {
      const std::string path = scratch.write(
        "triangles.msh", gmsh_simplices({cells, cells}, [](const Point &x) { return warp(x, 2); }));
      return {{"Mesh/File", path},
              {"Equation/Stream function", "(x-0.5)^2 + (y-0.5)^2"},
              {"Equation/Initial condition", "sin(9*x + 1)*sin(7*y + 2) > 0.1"},
              {"Boundary/Inflow", "x > 0.43"},
              {"Discretization/Degree", "2"},
              {"Time/Time step", "0.05"},
              {"Time/End time", "0.1"}};
    }

    std::uint64_t
    count_ghosts(const Settings &settings)
    {
      Log              log;
      const Simulation simulation(problem_of(settings), Communicator(), log);
      return Communicator().sum(
        std::uint64_t(simulation.species()[0].carrier.schedule()->overlap.ghosts.size()));
    }

    void
    expect_as_on_one_rank(const Settings &settings, const double tolerance = 2e-11)
    {
      SCOPED_TRACE(describe(settings));
      const Outcome alone  = simulate(settings);
      const Outcome shared = simulate(settings, "", Communicator());
      EXPECT_TRUE(shared.summary.converged);
      EXPECT_LE(largest_difference(shared.values, alone.values), tolerance);
      EXPECT_NEAR(shared.summary.state.last.mass_defect, 0, 1e-12);
    }
  } // namespace

  TEST(Overlap, OnlyAZigzagGetsGhosts)
  {
    const ScratchDirectory scratch;
    EXPECT_GT(count_ghosts(along_the_cuts(scratch, 12)), 0U);
    EXPECT_EQ(count_ghosts({{"Mesh/Cells", "16"}, {"Equation/Velocity", "1 + y; 1 + x"}}), 0U);
  }

  /// A case with a nonlinear law has no ghosts.
  TEST(Overlap, GhostsSaveSweeps)
  {
    const ScratchDirectory scratch;
    const Settings         settings = along_the_cuts(scratch, 24);
    const auto             sweeps   = [&](const Settings &changes) {
      return simulate(with(settings, changes), "", Communicator()).steps.back().iterations;
    };
    EXPECT_LT(2 * sweeps({}), sweeps({{"Equation/Flux", "u + 1e-6*u^3"}}));
  }

  TEST(Overlap, GhostsHaveAllTermsOfTheirOwners)
  {
    const ScratchDirectory scratch;
    const Settings         base = along_the_cuts(scratch, 10);
    for (const Settings &changes : std::vector<Settings>{
           {{"Equation/Source", "1 + sin(5*x + 20*t)"}, {"Discretization/Time degree", "2"}},
           {{"Equation/Reaction", "30*y*(1 + t)"}, {"Equation/Porosity", "0.3 + x/2"}},
           {{"Equation/Species", "a, b"},
            {"Equation/Source", "b; 0"},
            {"Equation/Reaction", "0; 1"}},
           {{"Equation/Stream function", "(x-0.5)^2 + (y-0.5+t)^2"},
            {"Discretization/Time degree", "1"}},
           {{"Time/Mode", "steady"}, {"Equation/Reaction", "5"}, {"Equation/Source", "5*x"}},
           {{"Adaptivity/Levels", "2"},
            {"Adaptivity/Tolerance", "inf"},
            {"Adaptivity/Region", "sin(40*x)*sin(37*y + 9*t) > 0.8"}},
           {{"Discretization/Degree", "4"}}})
      for (const std::string inverse : {"auto", "dense"})
        expect_as_on_one_rank(with(with(base, changes), {{"Solver/Block inverse", inverse}}));
  }

  /// deal.II's own order of p4est's trees follows the numbers of the cells, which the dice shuffle.
  TEST(Overlap, TheCutsOfAnAdaptiveMeshDependOnlyOnWhereItsCellsLie)
  {
    const ScratchDirectory scratch;
    for (const int dim : {2, 3})
      {
        std::set<double> counts;
        for (int seed = 0; seed < 4; ++seed)
          {
            Dice              dice(seed);
            const std::string file = gmsh_box(
              std::vector<int>(dim, dim == 2 ? 24 : 6), 1,
              [dim](const Point &x) { return warp(x, dim); }, dice);
            Log              log;
            const Simulation simulation(problem_of({{"Dimension", std::to_string(dim)},
                                                    {"Mesh/File", scratch.write("box.msh", file)},
                                                    {"Adaptivity/Levels", "1"},
                                                    {"Adaptivity/Tolerance", "inf"}}),
                                        Communicator(), log);
            counts.insert(
              Communicator().sum(static_cast<double>(simulation.mesh().remote_faces.size())));
          }
        EXPECT_EQ(counts.size(), 1U);
        EXPECT_GT(*counts.begin(), 0);
      }
  }

  TEST(MeshShare, ARankKeepsOnlyItsCells)
  {
    const ScratchDirectory scratch;
    const Communicator     world;
    Problem                problem = problem_of(along_the_cuts(scratch, 20));
    keep_own_share(problem, world);

    Log              log;
    const Simulation simulation(problem, world, log);
    const double     share = problem.data().domain()->n_cells / world.size;
    EXPECT_NEAR(static_cast<double>(problem.data().domain()->own_coarse_cells.size()), share, 1);
    EXPECT_LT(static_cast<double>(simulation.mesh().cells_by_active_index().size()), 1.3 * share);
    EXPECT_THROW(Simulation(problem, Communicator(MPI_COMM_SELF), log), Error);
  }

  /// The stream function must be one constant along a wall that crosses all ranks.
  TEST(MeshShare, RefinedSharesAreTheWholeMesh)
  {
    const ScratchDirectory scratch;
    const Settings         refined =
      with(along_the_cuts(scratch, 6),
           {{"Mesh/Refinements", "2"},
            {"Boundary/Walls", "y min, y max"},
            {"Equation/Stream function", "y + sin(7*x)*(y*(1 - y) + 0.002)/3"}});
    expect_as_on_one_rank(refined);
    expect_as_on_one_rank(
      with(refined, {{"Equation/Diffusivity", "1e-3"}, {"Solver/Tolerance", "1e-12"}}), 1e-9);

    Dice dice(7);
    expect_as_on_one_rank(
      {{"Dimension", "3"},
       {"Mesh/File",
        scratch.write("box.msh", gmsh_box(
                                   {6, 6, 5}, 2, [](const Point &x) { return warp(x, 3); }, dice))},
       {"Mesh/Refinements", "1"},
       {"Discretization/Degree", "2"},
       {"Equation/Diffusivity", "1e-2"},
       {"Boundary/Inflow", "y > 0.4"},
       {"Solver/Tolerance", "1e-12"},
       {"Time/Time step", "0.2"},
       {"Time/End time", "0.2"}},
      1e-9);
  }
} // namespace leeward::test
