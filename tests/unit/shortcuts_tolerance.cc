// What a sweep leaves out must cost no more than its tolerance, and never mass or bounds. It runs
// on one rank and on several.

#include "run/species.h"

#include "support.h"

namespace leeward::test
{
  namespace
  {
    const Settings turning_disc = {{"Equation/Stream function", "((x-0.5)^2 + (y-0.5)^2)/2"},
                                   {"Equation/Initial condition", "(x-0.5)^2 + (y-0.75)^2 < 0.005"},
                                   {"Mesh/Cells", "48"},
                                   {"Discretization/Degree", "2"},
                                   {"Discretization/Time degree", "1"},
                                   {"Solver/Instruction set", "portable"},
                                   {"Solver/Tolerance", "1e-6"},
                                   {"Time/Time step", "0.02"},
                                   {"Time/End time", "0.2"}};

    /// How often a cell is solved in a step, on average.
    double
    solves_of_a_cell(const Settings &settings)
    {
      const Communicator world;
      Log                log;
      Simulation         simulation(problem_of(settings), world, log);
      simulation.advance(1);
      const Species &species = simulation.species()[0];
      return static_cast<double>(world.sum(species.counters.batches)) /
             world.sum(static_cast<double>(species.carrier.schedule()->layout.n_batches()));
    }

    /// From GMRES on the matrix-free operator, which skips nothing.
    double
    error_against_gmres(Settings settings)
    {
      settings["Limiter/Type"] = "none";
      return largest_difference(
        simulate(settings, "", Communicator()).values,
        simulate(with(settings, {{"Solver/Method", "gmres"}, {"Solver/Tolerance", "1e-13"}}))
          .values);
    }
  } // namespace

  TEST(QuietCells, AreNotSolvedAtAnyLevel)
  {
    for (const std::string level : {"0", "300"})
      {
        const Settings settings = with(
          turning_disc, {{"Equation/Initial condition",
                          level + " + (" + turning_disc.at("Equation/Initial condition") + ")"},
                         {"Boundary/Inflow", level}});
        EXPECT_LT(solves_of_a_cell(settings), 0.3) << level;
        EXPECT_LT(error_against_gmres(settings), 1e-5 * (1 + std::stod(level))) << level;
      }
  }

  TEST(QuietCells, ASmallSignalOnALargeConstantStillMoves)
  {
    const Outcome outcome =
      simulate(with(turning_disc, {{"Equation/Stream function", ""},
                                   {"Equation/Velocity", "1 + y; 0"},
                                   {"Equation/Initial condition", "300 + 1e-4*x"},
                                   {"Boundary/Inflow", "300 - 1e-4*(1 + y)*t"},
                                   {"Equation/Exact solution", "300 + 1e-4*(x - (1 + y)*t)"}}),
               "", Communicator());
    EXPECT_LT(outcome.summary.errors->linf, 1e-9);
  }

  TEST(QuietCells, AConstantFeelsEveryTermThatChangesIt)
  {
    const Settings plateau = with(turning_disc, {{"Equation/Initial condition", "x + y > 0.2"},
                                                 {"Boundary/Inflow", "1"},
                                                 {"Mesh/Cells", "16"}});
    for (const Settings &term : std::vector<Settings>{
           {{"Equation/Reaction", "0.01*(x > 0.7)"}},
           {{"Equation/Source", "0.01*(x > 0.7)"}},
           {{"Equation/Stream function", ""}, {"Equation/Velocity", "1 + 0.01*x; y"}},
           {{"Boundary/Inflow", "t < 0.1"}},
           {{"Equation/Stream function", ""},
            {"Wells/Position of in", "0.7, 0.7"},
            {"Wells/Rate of in", "0.1"},
            {"Wells/Position of out", "0.2, 0.7"},
            {"Wells/Rate of out", "-0.1"},
            {"Boundary/Walls", "all"}}})
      EXPECT_LT(error_against_gmres(with(plateau, term)), 1e-5) << describe(term);
  }

  TEST(QuietCells, AFaintSlopeMovesWithThePulseOnIt)
  {
    const std::string profile = "exp(-4000*(x - t - 0.1)^2) + 2e-3*(x - t + 1)";
    const Outcome     outcome = simulate({{"Dimension", "1"},
                                          {"Equation/Velocity", "x < 2 ? 1 : 0"},
                                          {"Equation/Initial condition", profile},
                                          {"Equation/Exact solution", profile},
                                          {"Boundary/Inflow", profile},
                                          {"Mesh/Cells", "400"},
                                          {"Discretization/Time degree", "3"},
                                          {"Solver/Tolerance", "1e-4"},
                                          {"Time/Time step", "0.002"},
                                          {"Time/End time", "0.6"}},
                                         "", Communicator());
    EXPECT_LT(outcome.summary.errors->linf, 1e-3);
  }

  /// The flow turns some ten thousand times before the decay has taken what the source brings.
  TEST(LooseTolerance, AnErrorDoesNotHideOnClosedStreamlines)
  {
    const Settings vortex = {{"Equation/Stream function", "sin(pi*x)*sin(pi*y)"},
                             {"Equation/Reaction", "1e-4"},
                             {"Equation/Source", "1e-4*(300 + x/10)"},
                             {"Equation/Initial condition", "300"},
                             {"Mesh/Cells", "12"},
                             {"Solver/Tolerance", "1e-4"}};
    const Outcome  steady = simulate(with(vortex, {{"Time/Mode", "steady"}}), "", Communicator());
    EXPECT_NEAR(steady.masses.back(), 300.05, 1e-4);
    EXPECT_TRUE(steady.summary.bounds[0].holds(steady.values_at_end, 0));
    EXPECT_LT(steady.values_at_end.upper - steady.values_at_end.lower, 1e-4);

    // One backward Euler step of 1 / beta goes half the way.
    const Outcome step = simulate(
      with(vortex, {{"Time/Time step", "1e4"}, {"Time/End time", "1e4"}}), "", Communicator());
    EXPECT_NEAR(step.values_at_end.lower, 300.025, 1e-4);
    EXPECT_NEAR(step.values_at_end.upper, 300.025, 1e-4);
  }

  TEST(LooseTolerance, KeepsTheMassAndTheBounds)
  {
    const ScratchDirectory scratch;
    Dice                   dice(60);
    for (int trial = 0; trial < 60; ++trial)
      {
        Settings settings = dice.with_vortices(dice.rough_case(-1, 2));
        if (trial % 3 == 0)
          settings = dice.on_file(settings, scratch, true);
        settings["Discretization/Degree"]      = dice.pick({"1", "2", "3", "4"});
        settings["Discretization/Time degree"] = dice.pick({"0", "0", "1", "2"});
        const std::string tolerance            = dice.pick({"1e-3", "1e-6", "1e-9"});
        SCOPED_TRACE(describe(settings) + " at " + tolerance);

        const Outcome exact = simulate(settings);
        const Outcome loose =
          simulate(with(settings, {{"Solver/Tolerance", tolerance}}), "", Communicator());
        EXPECT_TRUE(loose.summary.converged);
        EXPECT_TRUE(loose.summary.bounds[0].holds(loose.values_over_run, 0));
        EXPECT_LT(largest_difference(loose.values, exact.values), 30 * std::stod(tolerance));

        // The mass here is a sum of the nodal values, which owes nothing to the program's budget.
        const ComponentRecord &books = loose.summary.components[0];
        EXPECT_NEAR(
          loose.masses.back(),
          loose.masses.front() + books.source_total - books.reaction_total - books.boundary_total,
          1e-13 * (loose.volume + std::abs(books.source_total) + std::abs(books.boundary_total)));
      }
  }

  TEST(LooseTolerance, AClosedBoxKeepsItsMassWithEveryLimiterAndLaw)
  {
    const Settings closed = with(turning_disc, {{"Equation/Stream function", "sin(pi*x)*sin(pi*y)"},
                                                {"Mesh/Cells", "12"},
                                                {"Discretization/Time degree", "0"},
                                                {"Solver/Tolerance", "1e-3"},
                                                {"Time/Time step", "0.1"}});
    for (const Settings &changes : std::vector<Settings>{
           {{"Limiter/Type", "none"}},
           {{"Limiter/Type", "scaling"}},
           {{"Limiter/Local bounds", "true"}},
           {{"Equation/Flux", "u^2/(u^2 + (1 - u)^2)"}},
           {{"Limiter/Type", "fct"}, {"Equation/Stream function", ""}, {"Mesh/Periodic", "x, y"}}})
      {
        const Outcome outcome = simulate(with(closed, changes), "", Communicator());
        EXPECT_NEAR(outcome.masses.back() / outcome.masses.front(), 1, 1e-13) << describe(changes);
      }
  }

  /// Degree 4 iterates within its cells, in single precision where two batches make a pair.
  TEST(SinglePrecision, ReachesRoundOffInAnyUnits)
  {
    const auto values = [](const std::string &value, const std::string &time,
                           const std::string &inverse) {
      std::vector<double> result =
        simulate({{"Equation/Stream function", "0.03*sin(pi*x)*sin(pi*y)/" + time},
                  {"Equation/Initial condition", value + "*(x + y/3 > 0.6)"},
                  {"Equation/Porosity", "0.5 + x"},
                  {"Mesh/Cells", "24"},
                  {"Discretization/Degree", "4"},
                  {"Discretization/Time degree", "1"},
                  {"Solver/Block inverse", inverse},
                  {"Time/Time step", time},
                  {"Time/End time", time}},
                 "", Communicator())
          .values;
      for (double &u : result)
        u /= std::stod(value);
      return result;
    };
    const std::vector<double> by_lu = values("1", "1", "dense");
    for (const auto &[value, time] : {std::pair("1", "1"), {"1e-60", "1e25"}, {"1e60", "1e-25"}})
      EXPECT_LT(largest_difference(values(value, time, "auto"), by_lu), 1e-11) << value;
  }
} // namespace leeward::test
