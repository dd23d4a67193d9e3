#include "support.h"

namespace leeward::test
{
  namespace
  {
    ErrorNorms
    errors(const Settings &settings, const std::string &file = "")
    {
      const Summary summary = simulate(settings, file).summary;
      EXPECT_TRUE(summary.converged);
      return summary.errors.value();
    }

    double
    order(const Settings &settings, const int cells, const std::string &file = "")
    {
      return std::log2(
        errors(with(settings, {{"Mesh/Cells", std::to_string(cells)}}), file).l2 /
        errors(with(settings, {{"Mesh/Cells", std::to_string(2 * cells)}}), file).l2);
    }
  } // namespace

  TEST(Accuracy, SpaceTimeErrorsMatchAnIndependentSolver)
  {
    const std::vector<std::pair<Settings, std::array<double, 3>>> table = {
      {{{"Limiter/Type", "none"}}, {1.42e-3, 8.97e-5, 5.63e-6}},
      {{}, {1.70e-3, 1.03e-4, 5.63e-6}},
      {{{"Discretization/Degree", "5"}, {"Discretization/Time degree", "3"}},
       {3.57e-6, 5.63e-8, 8.82e-10}}};
    for (const auto &[settings, expected] : table)
      for (int i = 0; i < 3; ++i)
        EXPECT_NEAR(errors(with(settings, {{"Mesh/Cells", std::to_string(20 << i)}}),
                           "sweep/sine-space-time-1d")
                      .l2,
                    expected[i], 0.005 * expected[i]);
  }

  TEST(Accuracy, TheLimitedSchemeHasOrder2qInTime)
  {
    for (int q = 1; q <= 3; ++q)
      EXPECT_NEAR(
        order({{"Discretization/Degree", "7"}, {"Discretization/Time degree", std::to_string(q)}},
              80, "sweep/sine-space-time-1d"),
        2 * q, 0.2);
  }

  TEST(Accuracy, TheLimitedSchemeHasOrderPPlusOneInSpace)
  {
    for (int p = 1; p <= 5; ++p)
      {
        const int cells = p < 5 ? 64 : 32; // the error must stay above round-off
        EXPECT_NEAR(
          order({{"Discretization/Degree", std::to_string(p)}}, cells, "sweep/smooth-steady-2d"),
          p + 1, 0.25);
      }
  }

  TEST(Accuracy, AllCoefficientsMayVary)
  {
    const std::string u                       = "(2 + sin(2*x + y - t))";
    const std::string slope                   = "cos(2*x + y - t)";
    const std::string cx                      = "(1 + 0.3*sin(x + t))";
    const std::string cy                      = "(x - 0.4 + 0.2*y*t)";
    const std::string divergence_and_reaction = "(0.3*cos(x + t) + 0.2*t + 1 + x*y*t)";
    const Settings    settings                = {{"Equation/Velocity", cx + ";" + cy},
                                                 {"Equation/Reaction", "1 + x*y*t"},
                                                 {"Equation/Initial condition", u},
                                                 {"Equation/Exact solution", u},
                                                 {"Boundary/Inflow", u},
                                                 {"Equation/Source", "(2*" + cx + " + " + cy + " - 1)*" + slope +
                                                                       " + " + divergence_and_reaction + "*" + u},
                                                 {"Discretization/Degree", "2"},
                                                 {"Discretization/Time degree", "3"},
                                                 {"Time/End time", "0.5"}};
    EXPECT_NEAR(order(settings, 10), 3, 0.2);
  }

  TEST(Accuracy, ABeamDoesNotSpoilTheWaveBesideIt)
  {
    Log        log;
    Simulation simulation(problem_of({}, "sweep/wave-and-beam-2d"), Communicator(MPI_COMM_SELF),
                          log);
    simulation.finish();
    const Mesh               &mesh          = simulation.mesh();
    const std::vector<double> values        = simulation.solution()[0];
    double                    squared_error = 0;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        if (const double s = mesh.coordinate(cell, 0, node) - mesh.coordinate(cell, 1, node) / 0.7;
            s < -0.15)
          squared_error +=
            mesh.volume(cell) * mesh.element.weights[node] *
            std::pow(
              values[cell * mesh.element.n_nodes + node] - std::pow(std::sin(2 * M_PI * s), 2), 2);
    EXPECT_NEAR(std::sqrt(squared_error), 1.1e-5, 0.05e-5);
  }

  TEST(Accuracy, ThreeBodiesMatchAnIndependentSolver)
  {
    EXPECT_NEAR(errors({}, "cookbook/three-bodies-2d").l1, 2.259e-2, 0.001e-2);
    EXPECT_NEAR(
      errors({{"Mesh/Cells", "42"}, {"Time/Time step", "0.005"}}, "cookbook/three-bodies-2d").l1,
      1.248e-2, 0.001e-2);
    const Range unlimited =
      simulate({{"Limiter/Type", "none"}}, "cookbook/three-bodies-2d").summary.state.run_values;
    EXPECT_NEAR(unlimited.lower, -0.70, 0.005);
    EXPECT_NEAR(unlimited.upper, 1.74, 0.005);
  }

  TEST(Accuracy, SoundWavesConverge)
  {
    // The inflow is wrong by multiples of the leaving wave, (2, -1) on the left and (2, 1) on the
    // right.
    const std::string pressure = "2*sin(3*(x-2*t)) + 2*cos(x+2*t)";
    const std::string velocity = "sin(3*(x-2*t)) - cos(x+2*t)";
    const Settings    settings = {
         {"Equation/Initial condition", pressure + ";" + velocity},
         {"Equation/Exact solution", pressure + ";" + velocity},
         {"Boundary/Inflow at x min", pressure + " + 10;" + velocity + " - 5"},
         {"Boundary/Inflow at x max", pressure + " + 10;" + velocity + " + 5"},
         {"Limiter/Type", "none"},
         {"Discretization/Degree", "2"},
         {"Discretization/Time degree", "3"}};
    EXPECT_NEAR(order(settings, 20, "cookbook/acoustics-1d"), 3, 0.2);
  }

  TEST(Accuracy, SystemsHaveSteadyStates)
  {
    const Settings settings = {{"Time/Mode", "steady"},
                               {"Equation/Source", "4*cos(x); exp(x)"},
                               {"Equation/Exact solution", "exp(x); sin(x)"},
                               {"Boundary/Inflow", "exp(x); sin(x)"}};
    EXPECT_NEAR(order(settings, 10, "cookbook/acoustics-1d"), 4, 0.2);
  }
} // namespace leeward::test
