#include "support.h"

// Run under mpirun.
namespace leeward::test
{
  namespace
  {
    /// Compares all ranks, and groups of two, with one.
    void
    expect_same_on_any_ranks(const Settings &settings, const std::string &file = "")
    {
      SCOPED_TRACE(describe(settings));
      const Communicator world;
      ASSERT_GE(world.size, 3);
      MPI_Comm pair = MPI_COMM_NULL;
      MPI_Comm_split(world.handle, world.rank / 2, 0, &pair);

      const Outcome alone = simulate(settings, file);
      const double  size  = alone.summary.state.run_values.magnitude();
      for (MPI_Comm group : {world.handle, pair})
        {
          const Outcome shared = simulate(settings, file, Communicator(group));
          EXPECT_TRUE(shared.summary.converged);
          EXPECT_LE(largest_difference(shared.values, alone.values), 2e-11 * size);
          EXPECT_NEAR(shared.summary.state.last.mass_defect, 0, 1e-11 * size);
          EXPECT_EQ(shared.summary.bounds[0].lower, alone.summary.bounds[0].lower);
          EXPECT_EQ(shared.summary.bounds[0].upper, alone.summary.bounds[0].upper);
          EXPECT_NEAR(shared.summary.state.run_means.upper, alone.summary.state.run_means.upper,
                      2e-11 * size);
        }
      MPI_Comm_free(&pair);
    }
  } // namespace

  TEST(Ranks, EveryLimiterGivesOneResult)
  {
    Dice dice(20);
    for (int trial = 0; trial < 80; ++trial)
      {
        Settings settings        = with(dice.rough_case(-2, 2), {{"Limiter/Lower bound", "auto"},
                                                                 {"Limiter/Upper bound", "auto"}});
        settings["Limiter/Type"] = std::array{"none", "scaling", "fct", "sweep"}[trial % 4];
        settings["Discretization/Degree"]      = dice.pick({"1", "2", "3", "4"});
        settings["Discretization/Time degree"] = trial % 4 == 2 ? "0" : dice.pick({"0", "1", "2"});
        settings["Boundary/Inflow"] = trial % 8 < 4 ? settings["Boundary/Inflow"] : "x < 0.5";
        expect_same_on_any_ranks(trial % 4 != 2 && trial % 3 == 0 ? dice.with_vortices(settings) :
                                                                    settings);
      }
  }

  TEST(Ranks, WarpedAndTurnedMeshesGiveOneResult)
  {
    const ScratchDirectory scratch;
    Dice                   dice(21);
    for (int trial = 0; trial < 40; ++trial)
      expect_same_on_any_ranks(
        with(dice.on_file(dice.rough_case(-2, 1), scratch, true),
             {{"Limiter/Type", dice.pick({"none", "scaling", "sweep", "sweep"})},
              {"Mesh/Refinements", trial % 4 == 0 ? "1" : "0"},
              {"Discretization/Degree", dice.pick({"1", "2", "3"})},
              {"Discretization/Time degree", dice.pick({"0", "1", "2"})}}));
  }

  TEST(Ranks, AShuffledAndTurnedBoxIsTheBox)
  {
    const ScratchDirectory scratch;
    Dice                   dice(22);
    for (int trial = 0; trial < 20; ++trial)
      {
        const Settings box =
          with(dice.with_vortices(dice.rough_case(-1, 1)),
               {{"Mesh/Grading", ""}, {"Discretization/Degree", dice.pick({"1", "2", "3"})}});
        EXPECT_LT(difference_by_place(
                    simulate(box), simulate(dice.on_file(box, scratch, false), "", Communicator())),
                  1e-10)
          << describe(box);
      }
  }

  TEST(Ranks, WallsAndClosedStreamlinesAreFoundAcrossThem)
  {
    expect_same_on_any_ranks({{"Time/Maximum steps", "5"}, {"Solver/Tolerance", "auto"}},
                             "cookbook/cylinder-2d");
    const Settings eddy = {{"Time/Mode", "steady"}, {"Equation/Velocity", "0.5-y; x-0.5"}};
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "closed streamlines",
                        refusal([&] { simulate(eddy, "", Communicator()); }));
  }

  TEST(Ranks, AdaptiveMeshesGiveOneResult)
  {
    const ScratchDirectory scratch;
    Dice                   dice(23);
    for (int trial = 0; trial < 6; ++trial)
      {
        Settings settings = with(dice.rough_case(0, 0),
                                 {{"Dimension", std::to_string(1 + trial / 2)},
                                  {"Mesh/Grading", ""},
                                  {"Mesh/Periodic", "x"},
                                  {"Mesh/Cells", std::array{"5", "3, 2", "2, 2, 1"}[trial / 2]},
                                  {"Equation/Velocity", ""},
                                  {"Equation/Initial condition", "x < 0.3 ? 1.5 : 0.25"},
                                  {"Boundary/Inflow", "0.25"},
                                  {"Discretization/Degree", "2"},
                                  {"Adaptivity/Levels", trial < 4 ? "2" : "1"}});
        expect_same_on_any_ranks(trial % 2 == 0 ? settings : dice.on_file(settings, scratch, true));
      }
  }

  TEST(Ranks, DiffusionGivesOneResult)
  {
    for (const std::string dimension : {"1", "2", "3"})
      for (const std::string diffusivity : {"0.01", "10*(1 + x)"})
        expect_same_on_any_ranks({{"Dimension", dimension},
                                  {"Mesh/Cells", dimension == "1" ? "5" : "2"},
                                  {"Discretization/Degree", "2"},
                                  {"Discretization/Time degree", dimension == "3" ? "0" : "1"},
                                  {"Equation/Diffusivity", diffusivity},
                                  {"Solver/Tolerance", "1e-13"},
                                  {"Boundary/Value at x max", "1"},
                                  {"Adaptivity/Levels", "1"},
                                  {"Adaptivity/Tolerance", "inf"},
                                  {"Adaptivity/Region", "x > 0.5"},
                                  {"Time/Maximum steps", "2"}});
  }

  TEST(Ranks, SomeHaveNoCell)
  {
    for (const std::string dimension : {"1", "2", "3"})
      for (const std::string cells : {"1", "2"})
        for (const std::string limiter : {"fct", "sweep"})
          expect_same_on_any_ranks({{"Dimension", dimension},
                                    {"Mesh/Cells", cells},
                                    {"Mesh/Periodic", "x"},
                                    {"Limiter/Type", limiter},
                                    {"Equation/Initial condition", "x > 0.8"},
                                    {"Time/CFL", "0.05"},
                                    {"Time/Maximum steps", "3"}});
  }

  TEST(Ranks, ThePipelineIsExactInOneSweep)
  {
    for (const std::string velocity : {"1; 0.7", "-1; 0.7", "0.3; -1", "0; -1"})
      {
        const Settings settings = {{"Mesh/Cells", "64, 96"},
                                   {"Equation/Velocity", velocity},
                                   {"Boundary/Inflow", "sin(9*x+7*y) > 0"},
                                   {"Time/CFL", "30"},
                                   {"Time/Maximum steps", "3"},
                                   {"Time/End time", "9"}};
        expect_same_on_any_ranks(settings);
        EXPECT_EQ(simulate(settings, "", Communicator()).summary.state.iterations, 3U);
      }
  }

  TEST(Ranks, HugePeriodicStepsTakeAFewHundredSweeps)
  {
    const Settings settings = {
      {"Time/CFL", "1e4"}, {"Time/End time", "1e9"}, {"Time/Maximum steps", "1"}};
    const Summary summary =
      simulate(settings, "sweep/square-space-time-2d", Communicator()).summary;
    EXPECT_TRUE(summary.converged);
    EXPECT_LT(summary.state.iterations, 600U);
  }

  TEST(Ranks, SystemsAndSteadyStates)
  {
    expect_same_on_any_ranks({}, "cookbook/acoustics-1d");
    expect_same_on_any_ranks({}, "cookbook/shadow-2d");
  }
} // namespace leeward::test
