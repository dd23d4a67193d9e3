#include "run/stepper.h"

#include "support.h"

// The limiter that follows a linear solve.
namespace leeward::test
{
  namespace
  {
    Outcome
    solved_on_all_ranks(const Settings &settings, const std::string &file = "")
    {
      Outcome outcome = simulate(settings, file, Communicator());
      EXPECT_TRUE(outcome.summary.converged) << outcome.summary.ending << describe(settings);
      return outcome;
    }

    const Settings heated_half = {{"Dimension", "1"},
                                  {"Equation/Velocity", "0"},
                                  {"Equation/Diffusivity", "1e-3"},
                                  {"Equation/Source", "x < 0.5"},
                                  {"Limiter/Upper bound", "1"},
                                  {"Time/Time step", "0.5"}};
  } // namespace

  TEST(Redistribution, ASolutionWithinItsBoundsIsNotTouched)
  {
    const Settings smooth = {{"Equation/Diffusivity", "0.1"},
                             {"Equation/Initial condition", "sin(3*x)*y"},
                             {"Limiter/Lower bound", "-0.5"},
                             {"Limiter/Upper bound", "2"},
                             {"Time/Maximum steps", "3"}};
    EXPECT_EQ(solved_on_all_ranks(smooth).values,
              solved_on_all_ranks(with(smooth, {{"Limiter/Type", "none"}})).values);
  }

  TEST(Redistribution, EveryMethodKeepsTheBoundsAndTheMassAtAnyTolerance)
  {
    Dice dice(80);
    for (int trial = 0; trial < 36; ++trial)
      {
        const Settings settings =
          with(dice.rough_case(-2, 1), {{"Discretization/Degree", dice.pick({"1", "2", "3"})},
                                        {"Discretization/Time degree", dice.pick({"0", "1", "2"})},
                                        {"Solver/Method", trial % 2 == 0 ? "gmres" : "trilinos"},
                                        {"Solver/Tolerance", dice.pick({"auto", "1e-3"})},
                                        {"Equation/Diffusivity", dice.pick({"0", "1e-3"})}});
        const Outcome outcome = solved_on_all_ranks(settings);
        EXPECT_TRUE((Range{0.25, 1.5}.holds(outcome.values_over_run, 0))) << describe(settings);
        EXPECT_NEAR(outcome.summary.state.last.mass_defect, 0, 1e-13) << describe(settings);
      }
  }

  TEST(Redistribution, AStateAtRestFarAwayStays)
  {
    const Outcome outcome =
      solved_on_all_ranks({{"Dimension", "1"},
                           {"Mesh/Cells", "200"},
                           {"Equation/Diffusivity", "1e-5"},
                           {"Equation/Initial condition", "x > 0.05 && x < 0.1"},
                           {"Discretization/Time degree", "2"},
                           {"Solver/Tolerance", "1e-3"},
                           {"Time/Maximum steps", "3"}});
    EXPECT_GT(outcome.summary.state.limited_cells, 0U);
    EXPECT_LT(
      largest_magnitude(&outcome.values[outcome.values.size() / 2], outcome.values.size() / 2),
      1e-14);
  }

  TEST(Redistribution, ItImprovesASquareThatCrossesTheMesh)
  {
    for (const std::string cfl : {"1", "4"})
      {
        const Settings square = {
          {"Equation/Diffusivity", "1e-9"},
          {"Mesh/Cells", "24"},
          {"Equation/Initial condition", "abs(x - 0.25) < 0.125 && abs(y - 0.25) < 0.125"},
          {"Equation/Exact solution", "abs(x - t - 0.25) < 0.125 && abs(y - t - 0.25) < 0.125"},
          {"Discretization/Time degree", "2"},
          {"Time/CFL", cfl},
          {"Time/End time", "0.5"}};
        EXPECT_LT(solved_on_all_ranks(square).summary.errors->l1,
                  solved_on_all_ranks(with(square, {{"Limiter/Type", "none"}})).summary.errors->l1)
          << cfl;
      }
  }

  TEST(Redistribution, ABoundThatTheSourceOpposesDrawsAWarning)
  {
    const Outcome held = solved_on_all_ranks(with(heated_half, {{"Time/End time", "1.5"}}));
    EXPECT_EQ(held.values_over_run.upper, 1);
    EXPECT_NEAR(held.masses.back(), 0.75, 1e-14);
    EXPECT_EQ(count_warnings(held.summary, "drives the solution past"), 1);
    EXPECT_EQ(
      count_warnings(solved_on_all_ranks(with(heated_half, {{"Time/End time", "0.5"}})).summary,
                     "drives the solution past"),
      0);
  }

  TEST(Redistribution, WhatNoCellCanHoldLeavesThroughAFixedValueOrStays)
  {
    const Outcome closed = solved_on_all_ranks(with(heated_half, {{"Time/End time", "3"}}));
    EXPECT_NEAR(closed.masses.back(), 1.5, 1e-14);
    EXPECT_GT(closed.summary.state.out_of_bounds_cells, 0U);

    const Outcome open = solved_on_all_ranks(
      with(heated_half, {{"Time/End time", "3"}, {"Boundary/Value at x max", "1"}}));
    EXPECT_EQ(open.values_over_run.upper, 1);
    EXPECT_NEAR(open.summary.components[0].boundary_total, 0.5, 1e-13);
  }

  TEST(Redistribution, NoNodeMovesFurtherThanTheLargestExcess)
  {
    // In so long a step the inner nodes hold next to nothing, against the nodes on the outflow.
    const Settings crests = {{"Mesh/Cells", "6"},
                             {"Discretization/Degree", "1"},
                             {"Equation/Velocity", "0.4; 0.5"},
                             {"Equation/Diffusivity", "0.25"},
                             {"Equation/Source", "2.7*cos(3*x + 3*y) + 4.5*sin(3*x + 3*y)"},
                             {"Boundary/Value", "sin(3*x + 3*y)"},
                             {"Limiter/Lower bound", "-1"},
                             {"Limiter/Upper bound", "1"},
                             {"Time/Time step", "25"},
                             {"Time/End time", "25"}};
    const Outcome  plain  = solved_on_all_ranks(with(crests, {{"Limiter/Type", "none"}}));
    const double   reach  = plain.values_at_end.magnitude() - 1;
    ASSERT_GT(reach, 0.01);
    EXPECT_LT(largest_difference(solved_on_all_ranks(crests).values, plain.values), reach + 1e-12);
  }

  TEST(Redistribution, AnUnresolvedReactionLayerDoesNotDrainTheCellsBeforeIt)
  {
    // In so long a step, the nodes that react weigh 10,000 times as much as the others.
    const ScratchDirectory scratch;
    const auto             squeeze = [](const Point &x) { return Point{x[0], 0.001 * x[1], 0}; };
    const Settings         layer   = {
                {"Mesh/File", scratch.write("strip.msh", gmsh_simplices({1, 5}, squeeze))},
                {"Equation/Velocity", "0; 0"},
                {"Equation/Diffusivity", "0.01"},
                {"Equation/Porosity", "0.3"},
                {"Equation/Reaction", "30*(x > 0.6)"},
                {"Boundary/Value at x min", "1"},
                {"Time/Time step", "100"},
                {"Time/End time", "1000"}};
    const Outcome plain = solved_on_all_ranks(with(layer, {{"Limiter/Type", "none"}}));
    const double  reach = -plain.values_over_run.lower;
    ASSERT_GT(reach, 0.005);
    EXPECT_LT(largest_difference(solved_on_all_ranks(layer).values, plain.values), 3 * reach);
  }

  TEST(Redistribution, ItRescuesASweepThatStalls)
  {
    // The limited sweep cannot halve its residual in 40 sweeps here, so its rescue has the result
    // of `gmres`, which limits in the same way.
    const Settings    lapping = {{"Mesh/Cells", "8"},
                                 {"Time/CFL", "1e4"},
                                 {"Time/Maximum steps", "1"},
                                 {"Time/End time", "1e9"},
                                 {"Discretization/Time degree", "2"},
                                 {"Equation/Velocity", "1; -1"}};
    const ProblemData problem = problem_of(lapping, "sweep/square-space-time-2d");
    const Mesh        mesh(problem.grid, problem.degree, Communicator());
    Stepper           stepper(problem, mesh);
    const States      states = stepper.initial_states();
    const double      dt     = 1e4 / stepper.largest_rate_at(states, 0);
    EXPECT_TRUE(stepper.step(states, {}, {dt, dt}).pending.by_species[0].solve.was_rescued);

    const Outcome swept = solved_on_all_ranks(lapping, "sweep/square-space-time-2d");
    EXPECT_TRUE(swept.summary.bounds[0].holds(swept.values_over_run, 0));
    EXPECT_NEAR(swept.masses.back(), swept.masses[0], 1e-15);
    EXPECT_LT(largest_difference(swept.values,
                                 solved_on_all_ranks(with(lapping, {{"Solver/Method", "gmres"}}),
                                                     "sweep/square-space-time-2d")
                                   .values),
              1e-7);
  }
} // namespace leeward::test
