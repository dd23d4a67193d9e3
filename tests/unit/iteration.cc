#include "solve/kernel_choice.h"

#include "support.h"

// How many sweeps a step takes. These are counts, not times.
namespace leeward::test
{
  namespace
  {
    std::uint64_t
    sweeps_of_one_step(const Settings &settings, const std::string &file)
    {
      const Summary summary =
        simulate(with({{"Time/Maximum steps", "1"}, {"Time/End time", "1e9"}}, settings), file)
          .summary;
      EXPECT_TRUE(summary.converged) << summary.ending;
      return summary.state.iterations;
    }
  } // namespace

  TEST(Iteration, InflowProblemsTakeOneSweep)
  {
    EXPECT_EQ(sweeps_of_one_step({}, "sweep/beam-3d"), 1U);
    EXPECT_EQ(sweeps_of_one_step({}, "cookbook/shadow-2d"), 1U);
  }

  TEST(Iteration, APeriodicLineIsSolvedDirectly)
  {
    for (const std::string cfl : {"30", "1e4"})
      EXPECT_EQ(sweeps_of_one_step({{"Time/CFL", cfl}}, "paper/four-shapes-1d"), 2U);
  }

  TEST(Iteration, HugeStepsOnAPeriodicMeshTakeAFewHundredSweeps)
  {
    for (const std::string time_degree : {"0", "1", "2", "3"})
      for (const std::string velocity : {"1; -1", "1; 0.37"})
        EXPECT_LT(sweeps_of_one_step({{"Time/CFL", "1e4"},
                                      {"Discretization/Time degree", time_degree},
                                      {"Equation/Velocity", velocity}},
                                     "sweep/square-space-time-2d"),
                  600U);
  }

  TEST(Iteration, RotationTakesNoMoreSweepsOnFinerMeshes)
  {
    const auto sweeps = [](const std::string &cells) {
      return sweeps_of_one_step({{"Mesh/Cells", cells},
                                 {"Time/Time step", ""},
                                 {"Time/CFL", "5"},
                                 {"Solver/Tolerance", "auto"},
                                 {"Discretization/Time degree", "0"}},
                                "cookbook/three-bodies-2d");
    };
    EXPECT_LE(sweeps("64"), sweeps("32"));
    EXPECT_LE(sweeps("128"), sweeps("64"));
  }

  TEST(Iteration, TrilinosDoesNotPassOffALargeResidual)
  {
    const Settings unreachable = {{"Solver/Method", "trilinos"}, {"Limiter/Type", "none"},
                                  {"Time/CFL", "1e17"},          {"Time/End time", "1e30"},
                                  {"Time/Maximum steps", "1"},   {"Mesh/Cells", "4"}};
    EXPECT_FALSE(simulate(unreachable, "sweep/square-space-time-2d").summary.converged);
  }

  TEST(Iteration, TheFirstCaseOfTheReadmeFillsTheWidestLanes)
  {
    EXPECT_EQ(
      simulate({{"Time/Maximum steps", "1"}}, "cookbook/three-bodies-2d").summary.simd_lanes,
      kernels_for(InstructionSet::automatic, 2, 3).lanes);
  }

  TEST(Iteration, StagnationPointsAndVorticesHaveSteadyStates)
  {
    const Settings steady = {{"Time/Mode", "steady"},
                             {"Mesh/Cells", "15"},
                             {"Boundary/Inflow", "1"},
                             {"Limiter/Type", "none"}};
    for (const Settings &flow : {Settings{{"Equation/Velocity", "x-0.5; 0.5-y"}},
                                 {{"Equation/Velocity", "0.5-y; x-0.5"},
                                  {"Equation/Reaction", "0.1"},
                                  {"Equation/Source", "0.1"}}})
      {
        const Outcome outcome = simulate(with(steady, flow));
        EXPECT_TRUE(outcome.summary.converged);
        EXPECT_LT(
          largest_difference(outcome.values, std::vector<double>(outcome.values.size(), 1.)),
          1e-10);
      }
  }
} // namespace leeward::test
