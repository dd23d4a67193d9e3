#include "base/text.h"
#include "output/checkpoint.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    const std::string bump = "exp(-((x - 0.2 - t)/0.03)^2/2)";

    Outcome
    on_a_line(const Settings &settings)
    {
      Outcome outcome =
        simulate(with_default_scheme(with({{"Dimension", "1"}, {"Mesh/Cells", "48"}}, settings)),
                 "", Communicator());
      EXPECT_TRUE(outcome.summary.converged) << describe(settings);
      return outcome;
    }

    Settings
    with_exact(const std::string &solution, const Settings &settings)
    {
      return with({{"Equation/Initial condition", solution},
                   {"Equation/Exact solution", solution},
                   {"Boundary/Inflow", solution}},
                  settings);
    }
  } // namespace

  TEST(ChosenSteps, ATighterToleranceLowersTheErrorAndItsEstimate)
  {
    for (const std::string time_degree : {"0", "1", "2", "3"})
      {
        double before = infinity;
        for (const double tolerance : {1e-3, 1e-5})
          {
            const Settings settings =
              with_exact("sin(2*pi*(x - t))", {{"Mesh/Periodic", "x"},
                                               {"Mesh/Cells", "12"},
                                               {"Discretization/Degree", "6"},
                                               {"Discretization/Time degree", time_degree},
                                               {"Limiter/Type", "none"},
                                               {"Time/End time", "2"},
                                               {"Time/Tolerance", exactly(tolerance)}});
            const Summary summary = on_a_line(settings).summary;
            const double  error   = summary.errors->l2 / std::sqrt(0.5);
            EXPECT_LT(error, before / 2) << describe(settings);
            EXPECT_NEAR(std::log(*summary.time_error / error), 0, std::log(2))
              << describe(settings);
            before = error;
          }
      }
  }

  TEST(ChosenSteps, ASmallSignalIsResolvedOnAnyBackgroundAndInAnyUnit)
  {
    const Settings until = {{"Time/End time", "0.6"}};
    const Summary  plain = on_a_line(with_exact(bump, until)).summary;
    for (const auto &[solution, height] :
         {std::pair("300 + " + bump, 1.), {"1e-200*" + bump, 1e-200}, {"1e200*" + bump, 1e200}})
      {
        const Summary summary = on_a_line(with_exact(solution, until)).summary;
        EXPECT_LT(summary.errors->linf / height, 0.005) << solution;
        EXPECT_NEAR(summary.state.last.step, plain.state.last.step, 10) << solution;
      }
    EXPECT_LT(on_a_line(with_exact("exp(-x) + exp(-t)/100*" + bump,
                                   with(until, {{"Equation/Reaction", "1"}})))
                .summary.errors->linf,
              5e-5);
  }

  TEST(ChosenSteps, CoolingKeepsItsDigits)
  {
    const Summary summary =
      on_a_line(with_exact("exp(-pi^2*t)*sin(pi*x)", {{"Equation/Velocity", "0"},
                                                      {"Equation/Diffusivity", "1"},
                                                      {"Boundary/Inflow", "0"},
                                                      {"Boundary/Value at x min", "0"},
                                                      {"Boundary/Value at x max", "0"},
                                                      {"Time/End time", "1.5"}}))
        .summary;
    EXPECT_LT(summary.errors->linf / std::exp(-1.5 * M_PI * M_PI), 0.01);
  }

  TEST(ChosenSteps, NoRunCrawls)
  {
    const Settings filling = {{"Boundary/Inflow", "1"}, {"Time/End time", "100"}};
    for (const Settings &changes :
         std::vector<Settings>{{},
                               {{"Equation/Diffusivity", "5e-3"}},
                               {{"Equation/Reaction", "2000"}},
                               {{"Equation/Reaction", "2000"}, {"Equation/Diffusivity", "1e-5"}},
                               {{"Mesh/Grading", "x^4"}, {"Equation/Diffusivity", "1e-3"}},
                               {{"Equation/Flux", "u^2/2"}},
                               {{"Equation/Species", "a, b, c, d"},
                                {"Boundary/Inflow", "1; 0; 0; 0"},
                                {"Equation/Reaction", "1"},
                                {"Equation/Source", "0; a; b; c"}},
                               {{"Boundary/Inflow", "0"},
                                {"Equation/Initial condition", "1"},
                                {"Equation/Reaction", "1e6"}},
                               {{"Dimension", "2"},
                                {"Mesh/Cells", "8"},
                                {"Equation/Velocity", "1; 0.4"},
                                {"Boundary/Inflow", "y > 0.3"}},
                               {{"Dimension", "2"},
                                {"Mesh/Cells", "8"},
                                {"Equation/Velocity", "1 - y^2/2; 0"},
                                {"Mesh/Axisymmetric", "true"}}})
      {
        const RunState state = on_a_line(with(filling, changes)).summary.state;
        EXPECT_LT(state.last.step + state.control.refused_steps, 400) << describe(changes);
      }
  }

  /// Strong diffusion undoes in each step what a limiter or a new mesh has done to the state.
  TEST(ChosenSteps, ADisturbanceInEveryStepDoesNotShortenThem)
  {
    const Settings body    = with_default_scheme({{"Mesh/Cells", "6"},
                                                  {"Equation/Velocity", "0.1; 0"},
                                                  {"Equation/Diffusivity", "100"},
                                                  {"Equation/Initial condition", "0.25"},
                                                  {"Boundary/Value at x max", "y < 0.4 ? 1.5 : 0.25"},
                                                  {"Time/Maximum steps", "100"}});
    const Settings flicker = {{"Adaptivity/Levels", "1"},
                              {"Adaptivity/Tolerance", "inf"},
                              {"Adaptivity/Region", "sin(1e4*sin(37*x + 23*y + 7*t)) > 0.8"}};
    for (const Settings &changes : {Settings(), flicker})
      EXPECT_EQ(simulate(with(body, changes)).summary.state.last.time, 1);
  }

  TEST(ChosenSteps, ABlowUpEndsWithItsCause)
  {
    try
      {
        on_a_line({{"Equation/Velocity", "0"},
                   {"Equation/Initial condition", "1"},
                   {"Equation/Source", "u^2"},
                   {"Mesh/Cells", "3"},
                   {"Time/End time", "2"}});
        ADD_FAILURE() << "u = 1 / (1 - t) has passed t = 1";
      }
    catch (const Error &error)
      {
        EXPECT_EQ(error.status, ExitStatus::not_converged);
        EXPECT_PRED_FORMAT2(::testing::IsSubstring, "may blow up", error.what());
      }
  }

  TEST(ChosenSteps, AGivenStepOrCflIsTheLongest)
  {
    for (const Settings &longest :
         std::vector<Settings>{{{"Time/Time step", "1/96"}}, {{"Time/CFL", "0.5"}}})
      {
        Range lengths;
        for (const StepRecord &step : on_a_line(with(longest, {{"Time/Tolerance", "1e-4"},
                                                               {"Equation/Initial condition", "1"},
                                                               {"Boundary/Inflow", "exp(-900*t)"},
                                                               {"Equation/Reaction", "900"}}))
                                        .steps)
          lengths.include(step.dt);
        EXPECT_NEAR(lengths.upper, 1. / 96, 1e-12);
        EXPECT_LT(lengths.lower, 1e-3);
      }
  }

  TEST(ChosenSteps, AFailedSolveIsTakenAgainShorterOrNotAtAll)
  {
    const Settings ring =
      with_default_scheme(with_exact("sin(2*pi*(x + y - 2*t))", {{"Mesh/Cells", "8"},
                                                                 {"Mesh/Periodic", "x, y"},
                                                                 {"Time/Time step", "0.5"},
                                                                 {"Time/End time", "0.5"}}));
    const Summary shortened =
      simulate(with(ring, {{"Solver/Maximum iterations", "8"}}), "", Communicator()).summary;
    EXPECT_TRUE(shortened.converged);
    EXPECT_GT(shortened.state.control.refused_steps, 0);
    EXPECT_EQ(shortened.state.last.time, 0.5);
    EXPECT_LT(shortened.errors->linf, simulate(ring).summary.errors->linf / 2);
    EXPECT_EQ(count_warnings(shortened, "shorter ones were taken"), 1);

    const Summary failed =
      simulate(with(ring, {{"Solver/Maximum iterations", "1"}}), "", Communicator()).summary;
    EXPECT_FALSE(failed.converged);
    EXPECT_EQ(failed.state.last.time, 0);
    EXPECT_LT(failed.errors->linf, 1e-14);
  }

  TEST(ChosenSteps, TheyDoNotDependOnTheRanksOrOnACheckpoint)
  {
    const Settings disc =
      with_default_scheme({{"Mesh/Cells", "8"},
                           {"Equation/Velocity", "0.5 - y; x - 0.5"},
                           {"Equation/Initial condition", "(x - 0.3)^2 + (y - 0.5)^2 < 0.03"},
                           {"Boundary/Inflow", "0"},
                           {"Solver/Tolerance", "1e-12"}});
    for (const Settings &changes :
         std::vector<Settings>{{},
                               {{"Equation/Diffusivity", "1e-3"}},
                               {{"Discretization/Time degree", "0"}, {"Time/End time", "0.2"}}})
      {
        const Outcome alone = simulate(with(disc, changes));
        EXPECT_LT(largest_difference(alone.values,
                                     simulate(with(disc, changes), "", Communicator()).values),
                  1e-8)
          << describe(changes);

        Log                log;
        const Communicator self(MPI_COMM_SELF);
        Simulation         first(problem_of(with(disc, changes)), self, log);
        Simulation         second(problem_of(with(disc, changes)), self, log);
        first.advance();
        second.restore(first.checkpoint());
        first.finish();
        second.finish();
        EXPECT_EQ(second.state().last.step, alone.summary.state.last.step);
        EXPECT_LT(largest_difference(first.solution()[0], second.solution()[0]), 1e-8)
          << describe(changes);
      }
  }

  TEST(ChosenSteps, AnInletHasItsOwnFlowInEachRowOfAStep)
  {
    const Outcome outcome = on_a_line(with_exact("1", {{"Equation/Velocity", "1 + t"}}));
    double        before  = 0;
    for (const StepRecord &step : outcome.steps)
      for (const CurveRow &row : step.curve_rows())
        {
          const double flow = 1 + (std::exchange(before, row.time) + row.time) / 2;
          EXPECT_NEAR(row.discharges[0].flow, -flow, 1e-12);
          EXPECT_NEAR(row.discharges[0].rates[0], -flow, 1e-12);
        }
    EXPECT_EQ(before, 1);
  }

  TEST(ChosenSteps, CurvesStaySmoothAndAddUpWithinLongSteps)
  {
    // All nodes follow u' = -u, and the steps are then half a unit long.
    const Outcome outcome = on_a_line(with_exact(
      "exp(-t)", {{"Equation/Reaction", "1"}, {"Time/End time", "3"}, {"Output/Probes", "0.5"}}));
    EXPECT_LT(outcome.steps.size(), 20);
    double before = 0;
    double total  = 0;
    for (const StepRecord &step : outcome.steps)
      for (const CurveRow &row : step.curve_rows())
        {
          const Discharge &outlet = row.discharges[1];
          const double     length = row.time - before;
          EXPECT_LT(length, 0.03);
          EXPECT_NEAR(row.probes[0], std::exp(-row.time), 3e-3);
          EXPECT_NEAR(outlet.carried[0] / outlet.outflow,
                      (std::exp(-before) - std::exp(-row.time)) / length, 3e-3);
          EXPECT_NEAR(outlet.totals[0], total += length * outlet.rates[0], 1e-12);
          EXPECT_NEAR(row.discharges[0].rates[0],
                      (std::exp(-row.time) - std::exp(-before)) / length, 3e-3);
          before = row.time;
        }
    EXPECT_EQ(before, 3);

    Range carried;
    for (const StepRecord &step :
         on_a_line({{"Boundary/Inflow", "t < 0.3"}, {"Time/End time", "3"}}).steps)
      for (const CurveRow &row : step.curve_rows())
        carried.include(row.discharges[1].carried[0] / row.discharges[1].outflow);
    EXPECT_TRUE((Range{0, 1}.holds(carried, 1e-6))) << carried.lower << " " << carried.upper;
  }
} // namespace leeward::test
