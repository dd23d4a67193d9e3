#include "base/text.h"

#include <complex>

#include "support.h"

namespace leeward::test
{
  namespace
  {
    Summary
    after_reacting(const Settings &settings)
    {
      Summary summary = simulate(settings, "", Communicator()).summary;
      EXPECT_TRUE(summary.converged) << summary.ending << describe(settings);
      for (std::size_t k = 0; k < summary.components.size(); ++k)
        {
          EXPECT_GE(summary.run_values[k].lower, 0) << describe(settings);
          EXPECT_NEAR(summary.components[k].mass_defect, 0, 1e-9) << describe(settings);
        }
      return summary;
    }

    /// Twenty steps of 0.01 on a periodic line. The constant `k` is the rate.
    Settings
    on_a_ring(const double k_dt, const Settings &settings)
    {
      return with({{"Dimension", "1"},
                   {"Mesh/Periodic", "x"},
                   {"Mesh/Cells", "24"},
                   {"Discretization/Time degree", "2"},
                   {"Time/Time step", "0.01"},
                   {"Time/End time", "0.2"},
                   {"Equation/Constants", "k=" + exactly(k_dt / 0.01)}},
                  settings);
    }

    const std::vector<double> stiffnesses = {0.01, 1, 100, 1e6};
    const std::string         hill        = "(1 + sin(2*pi*(x - t))/2)";
  } // namespace

  TEST(Reactions, BatemansChainIsSolvedInOnePassInAnyOrder)
  {
    const std::string a       = hill + "*exp(-k*t)";
    const std::string b       = hill + "*k/(k - 3)*(exp(-3*t) - exp(-k*t))";
    const std::string c       = hill + " - " + a + " - " + b;
    const std::string initial = "0; " + hill + "; 0";

    // The small term keeps round-off from making the inflow negative.
    const std::string inflow = join({c + " + 1e-15", a, b}, ";");
    for (const double k_dt : stiffnesses)
      {
        const Summary summary =
          after_reacting(on_a_ring(k_dt, {{"Equation/Species", "c, a, b"},
                                          {"Mesh/Periodic", ""},
                                          {"Equation/Reaction", "0; k; 3"},
                                          {"Equation/Source", "3*b; 0; k*a"},
                                          {"Equation/Initial condition", initial},
                                          {"Boundary/Inflow", inflow},
                                          {"Equation/Exact solution", join({c, a, b}, ";")}}));
        EXPECT_EQ(summary.state.iterations, 3 * 20);
        EXPECT_LT(summary.errors->l1, k_dt < 10 ? 2e-4 : 5e-3) << k_dt;
        EXPECT_NEAR(summary.components[2].source_total, summary.components[1].reaction_total,
                    1e-12);
        EXPECT_NEAR(summary.components[0].source_total, summary.components[2].reaction_total,
                    1e-12);
      }
  }

  /// With b - a = 1 on each characteristic, a' = -k a (a + 1).
  TEST(Reactions, TwoSpeciesConsumeEachOther)
  {
    const std::string a       = hill + "*exp(-k*t)/(1 + " + hill + "*(1 - exp(-k*t)))";
    const std::string initial = hill + "; " + hill + " + 1; 0";
    const std::string exact   = a + "; " + a + " + 1; " + hill + " - " + a;
    for (const double k_dt : stiffnesses)
      {
        const Summary summary =
          after_reacting(on_a_ring(k_dt, {{"Equation/Species", "a, b, c"},
                                          {"Equation/Reaction", "k*b; k*a; 0"},
                                          {"Equation/Source", "0; 0; k*a*b"},
                                          {"Equation/Initial condition", initial},
                                          {"Equation/Exact solution", exact}}));
        // At k dt = 100 the reaction is over within the first step, but is not yet instant.
        EXPECT_LT(summary.errors->linf, k_dt == 100 ? 1e-3 : 2e-5) << k_dt;

        // A species that is used up has no mass left to take the last error of the iteration.
        const double round_off = k_dt < 10 ? 1e-12 : 1e-10;
        EXPECT_NEAR(summary.components[0].mass + summary.components[2].mass, 1, round_off);
        EXPECT_NEAR(summary.components[1].mass + summary.components[2].mass, 2, round_off);
      }
  }

  TEST(Reactions, FastReactantsMeetAtAFront)
  {
    for (const std::string time_degree : {"0", "2"})
      {
        const Summary summary =
          after_reacting(on_a_ring(1e6, {{"Equation/Species", "a, b"},
                                         {"Equation/Reaction", "k*b; k*a"},
                                         {"Equation/Porosity", "1; 3"},
                                         {"Equation/Initial condition", "x < 0.5; x > 0.5"},
                                         {"Mesh/Cells", "12"},
                                         {"Time/End time", "0.05"},
                                         {"Discretization/Time degree", time_degree}}));
        EXPECT_NEAR(summary.components[1].mass - summary.components[0].mass, 1, 1e-11);
        EXPECT_LT(summary.components[0].mass, 0.49);
      }
  }

  /// In a steady flow, u' = -k u / (K + u) gives K log(u) + u = 1 - k x.
  TEST(Reactions, MonodsKineticsMeetTheirIntegral)
  {
    for (const std::string mode : {"steady", "pseudo-time"})
      {
        const Outcome outcome = simulate({{"Dimension", "1"},
                                          {"Mesh/Cells", "32"},
                                          {"Time/Mode", mode},
                                          {"Time/CFL", "50"},
                                          {"Equation/Reaction", "1.5/(0.2 + u)"},
                                          {"Boundary/Inflow", "1"}},
                                         "", Communicator());
        for (std::size_t i = 0; i < outcome.values.size(); ++i)
          EXPECT_NEAR(0.2 * std::log(outcome.values[i]) + outcome.values[i],
                      1 - 1.5 * outcome.points[i][0], 1e-5);
      }

    // The same holds in time for a state that is constant in space.
    for (const double k_dt : stiffnesses)
      {
        const double u = after_reacting(on_a_ring(k_dt, {{"Equation/Reaction", "k/(0.2 + u)"},
                                                         {"Equation/Initial condition", "1"}}))
                           .components[0]
                           .mass;
        if (k_dt < 1)
          EXPECT_NEAR(0.2 * std::log(u) + u, 1 - 20 * k_dt, 1e-8);
        else
          EXPECT_LT(u, 1e-12);
      }
  }

  /// For a wave exp(i w x), the amplitudes obey a linear system of two equations.
  TEST(Reactions, ExchangeWithAnImmobileSpeciesIsExact)
  {
    using Complex = std::complex<double>;
    for (const double k_dt : stiffnesses)
      for (const double kappa : {0., 0.01})
        {
          const double  k = k_dt / 0.01;
          const Complex transport(4 * M_PI * M_PI * kappa, 2 * M_PI);
          const Complex fast =
            -(transport / 2. + k) - std::sqrt(transport * transport / 4. + k * k);
          const Complex slow  = transport * k / fast;
          const Complex share = (-transport - fast) / (slow - fast);
          const Complex a     = share * std::exp(0.2 * slow) + (1. - share) * std::exp(0.2 * fast);
          const Summary summary = after_reacting(on_a_ring(
            k_dt, {{"Equation/Species", "solid, water"},
                   {"Equation/Flux", "0; u"},
                   {"Equation/Diffusivity", exactly(kappa)},
                   {"Equation/Source", "k*(water - solid); k*(solid - water)"},
                   {"Equation/Initial condition", "2 + cos(2*pi*x)"},
                   {"Equation/Exact solution", "none; 2 + " + exactly(std::abs(a)) +
                                                 "*cos(2*pi*x + " + exactly(std::arg(a)) + ")"}}));
          EXPECT_LT(summary.errors->linf, 2e-5) << k_dt << " " << kappa;
          EXPECT_NEAR(summary.components[0].mass + summary.components[1].mass, 4, 1e-10);
        }
  }

  TEST(Reactions, ExchangeKeepsTheUpperBound)
  {
    const Summary summary = after_reacting({{"Dimension", "1"},
                                            {"Equation/Species", "a, b"},
                                            {"Equation/Flux", "u; 0"},
                                            {"Equation/Reaction", "30"},
                                            {"Equation/Source", "30*b; 30*a"},
                                            {"Boundary/Inflow", "1"},
                                            {"Discretization/Time degree", "2"}});
    for (const int k : {0, 1})
      {
        EXPECT_EQ(summary.bounds[k].upper, 1);
        EXPECT_LE(summary.run_values[k].upper, 1);
      }
    EXPECT_NEAR(summary.state.last.discharges[1].flow, 1, 1e-14);
  }

  TEST(Reactions, ASinkStopsAtZero)
  {
    for (const Settings &sink : std::vector<Settings>{{{"Equation/Source", "-2*(u > 0)"}},
                                                      {{"Equation/Source", "if(u > 0, -2, 0)"}},
                                                      {{"Equation/Reaction", "u > 0 ? 2/u : 0"}}})
      EXPECT_LT(after_reacting(with(sink, {{"Dimension", "1"},
                                           {"Mesh/Cells", "16"},
                                           {"Boundary/Inflow", "1"},
                                           {"Time/End time", "3"},
                                           {"Time/CFL", "2"},
                                           {"Equation/Exact solution", "max(1 - 2*x, 0)"}}))
                  .errors->linf,
                1e-4)
        << describe(sink);
  }

  /// The rate has an infinite slope in the clean water. With little dispersion, u = (1 - x)^2 up to
  /// x = 1.
  TEST(Reactions, ASinkOfHalfOrderLetsAFrontIn)
  {
    for (const std::string mode : {"transient", "steady"})
      EXPECT_LT(after_reacting({{"Dimension", "1"},
                                {"Mesh/Upper corner", "2"},
                                {"Equation/Source", "-2*sqrt(u)"},
                                {"Equation/Diffusivity", "1e-4"},
                                {"Boundary/Inflow", "1"},
                                {"Time/Mode", mode},
                                {"Time/End time", "4"},
                                {"Equation/Exact solution", "max(1 - x, 0)^2"}})
                  .errors->linf,
                1e-3)
        << mode;
  }

  /// The sum of the two species is 1, and their difference d obeys 0.02 d'' = 2 k d.
  TEST(Reactions, AnExchangeInAThinPlateReachesItsSteadyState)
  {
    const std::string difference = "cosh(sqrt(100*k)*(1 - x))/cosh(sqrt(100*k))";
    const std::string exact      = "(1 + " + difference + ")/2; (1 - " + difference + ")/2";
    for (const std::string height : {"1", "0.001"})
      EXPECT_LT(after_reacting({{"Mesh/Cells", "12, 4"},
                                {"Mesh/Upper corner", "1, " + height},
                                {"Equation/Species", "a, b"},
                                {"Equation/Constants", "k=0.3"},
                                {"Equation/Velocity", "0; 0"},
                                {"Equation/Diffusivity", "0.02"},
                                {"Equation/Reaction", "k"},
                                {"Equation/Source", "k*b; k*a"},
                                {"Equation/Exact solution", exact},
                                {"Boundary/Value at x min", "1; 0"},
                                {"Time/Mode", "steady"}})
                  .errors->linf,
                1e-4)
        << height;
  }

  /// The solution varies only across the layer, so the length of the layer must not matter.
  TEST(Reactions, ReactantsMeetAcrossThinCells)
  {
    const auto mean_of_first = [](const double length) {
      const Summary summary = after_reacting({{"Mesh/Cells", "20, 4"},
                                              {"Mesh/Upper corner", exactly(length) + ", 5"},
                                              {"Equation/Species", "a, b"},
                                              {"Equation/Velocity", "0; 0"},
                                              {"Equation/Diffusivity", "1e-9"},
                                              {"Equation/Reaction", "1e-8*b; 1e-8*a"},
                                              {"Boundary/Value at y min", "1; 0"},
                                              {"Boundary/Value at y max", "0; 1"},
                                              {"Time/Mode", "steady"}});

      return summary.components[0].mass / (5 * length);
    };
    EXPECT_NEAR(mean_of_first(1000), mean_of_first(25), 1e-6);
  }

  /// Away from the wall nothing moves, and one step of a' = -k a^2 has a + k dt a^2 = 1. A node on
  /// the wall stands for a depth of 1/36, so there 36 h (1.5 - a) = k a^2 + (a - 1) / dt.
  TEST(Reactions, AFastReactionSettlesBesideAStrongTransfer)
  {
    const Summary summary = after_reacting({{"Mesh/Cells", "6, 5"},
                                            {"Discretization/Degree", "2"},
                                            {"Equation/Species", "a, b"},
                                            {"Equation/Velocity", "0; 0"},
                                            {"Equation/Diffusivity", "1e-5"},
                                            {"Equation/Reaction", "9e4*b; 9e4*a"},
                                            {"Equation/Initial condition", "1"},
                                            {"Boundary/Transfer at x min", "1e6"},
                                            {"Boundary/Ambient at x min", "y > 0.5 ? 1.5 : 0.25"},
                                            {"Time/Time step", "1e-3"},
                                            {"Time/End time", "1e-3"}});
    EXPECT_NEAR(summary.run_values[0].lower, 0.1, 1e-4);
    EXPECT_NEAR(summary.run_values[0].upper, 1.4944, 1e-4);
  }

  /// At a loose tolerance, the rates take a little more of the first species than there is.
  TEST(Reactions, ASpeciesThatIsUsedUpKeepsItsBudget)
  {
    const std::string pattern = "0.3 - 21.427732543088496*x + 6.167318148072809*y";
    const Summary     summary = after_reacting(
          {{"Mesh/Cells", "5, 1"},
           {"Discretization/Degree", "4"},
           {"Discretization/Time degree", "1"},
           {"Equation/Species", "a, b"},
           {"Equation/Stream function", "(sin(2*pi*x + 0.3)*cos(2*pi*y + 0.3)/6 + 0.11*y)*cos(4*t)"},
           {"Equation/Storage", "u + 3*u/(1 + 4*u)"},
           {"Equation/Flux", "max(u - 0.5, 0)^2 + u/100"},
           {"Equation/Reaction", "1e6/(0.1 + a); 0"},
           {"Equation/Source", "0; 1e6*a/(0.1 + a)"},
           {"Equation/Initial condition", "sin(" + pattern + ") > 0.2 ? 1.5 : 0.25"},
           {"Boundary/Inflow", "cos(" + pattern + " + 9*t) > 0 ? 1.5 : 0.25"},
           {"Limiter/Local bounds", "true"},
           {"Solver/Tolerance", "1e-6"},
           {"Time/Time step", "1"},
           {"Time/End time", "4"}});
    EXPECT_NEAR(summary.components[0].mass_defect, 0, 1e-13);
  }

  /// At time degree 2, a step of 10 decay times ends 2% past the equilibrium.
  TEST(Reactions, ALongStepTakesNoMoreThanThereIs)
  {
    const Summary used_up =
      after_reacting(on_a_ring(10, {{"Equation/Species", "a, b, c"},
                                    {"Equation/Reaction", "k*b; k*a; 0"},
                                    {"Equation/Source", "0; 0; k*a*b"},
                                    {"Equation/Initial condition", "0.01; 1; 0"},
                                    {"Time/End time", "0.01"}}));
    EXPECT_NEAR(used_up.components[2].mass, 0.01, 1e-14);
    EXPECT_NEAR(used_up.components[1].mass, 0.99, 1e-14);
    EXPECT_EQ(used_up.state.control.refused_steps, 0);

    const Summary filled = after_reacting({{"Dimension", "1"},
                                           {"Equation/Species", "a, b"},
                                           {"Equation/Flux", "u; 0"},
                                           {"Equation/Reaction", "0.01"},
                                           {"Equation/Source", "0.01*b; 0.01*a"},
                                           {"Equation/Initial condition", "1; 0"},
                                           {"Boundary/Inflow", "1"},
                                           {"Discretization/Time degree", "2"},
                                           {"Time/Time step", "1000"},
                                           {"Time/End time", "1000"}});
    EXPECT_LE(filled.run_values[1].upper, 1);
    EXPECT_NEAR(filled.components[1].mass, 1, 1e-3);
    EXPECT_EQ(filled.state.control.refused_steps, 0);
  }

  /// In equilibrium b = 3 a, so the total diffuses at (0.04 + 3 * 0.01) / 4 and moves with the
  /// flow.
  TEST(Reactions, MobileSpeciesInEquilibriumMoveAsOne)
  {
    const std::string wave    = "(2 + sin(2*pi*(x - t))*exp(-4*pi^2*0.0175*t))";
    const std::string both    = wave + "; 3*" + wave;
    const auto        at_rate = [&](const double k_dt) {
      return after_reacting(on_a_ring(k_dt, {{"Equation/Species", "a, b"},
                                             {"Equation/Diffusivity", "0.04; 0.01"},
                                             {"Equation/Reaction", "3*k; k"},
                                             {"Equation/Source", "k*b; 3*k*a"},
                                             {"Equation/Initial condition", both},
                                             {"Equation/Exact solution", both}}));
    };

    // The transport alone takes more iterations on several ranks.
    const std::uint64_t without_exchange = at_rate(0).state.iterations;
    for (const double k_dt : {1e6, 1e12})
      {
        const Summary summary = at_rate(k_dt);
        EXPECT_LT(summary.errors->linf, 3e-5) << k_dt;
        EXPECT_NEAR(summary.components[0].mass + summary.components[1].mass, 8, 1e-12) << k_dt;
        EXPECT_LT(summary.state.iterations, without_exchange + 200) << k_dt;
      }
  }

  /// The rate has the unstable root 0.3, so all that starts below it dies out.
  TEST(Reactions, ALongStepStaysOnItsSideOfAnUnstableState)
  {
    for (const Settings &changes : std::vector<Settings>{
           {{"Time/Mode", "steady"}},
           {{"Time/Mode", "steady"}, {"Limiter/Type", "none"}},
           {{"Time/Mode", "pseudo-time"}, {"Time/Time step", "1e3"}, {"Equation/Diffusivity", "1"}},
           {{"Time/Time step", "20"}, {"Time/End time", "400"}}})
      EXPECT_LT(after_reacting(with({{"Dimension", "1"},
                                     {"Equation/Velocity", "0"},
                                     {"Equation/Source", "u*(1 - u)*(u - 0.3)"},
                                     {"Equation/Initial condition", "0.29"}},
                                    changes))
                  .components[0]
                  .mass,
                1e-7)
        << describe(changes);

    // The layer at the inlet is 1/300 thick, and its ringing must not ignite the rest.
    EXPECT_LT(after_reacting({{"Dimension", "1"},
                              {"Equation/Source", "1000*u*(1 - u)*(u - 0.3)"},
                              {"Boundary/Inflow", "0.28"},
                              {"Equation/Initial condition", "0.28"},
                              {"Time/Mode", "steady"}})
                .components[0]
                .mass,
              0.005);
  }

  /// The equations are symmetric, so the species that starts ahead wins.
  TEST(Reactions, TheSteadyStateHasTheWinnerOfTheTransientRun)
  {
    for (const std::string velocity : {"0", "1"})
      {
        const Summary summary =
          after_reacting({{"Dimension", "1"},
                          {"Equation/Species", "a, b"},
                          {"Equation/Velocity", velocity},
                          {"Equation/Diffusivity", velocity},
                          {"Equation/Source", "100*a*(1 - a - 2*b); 100*b*(1 - b - 2*a)"},
                          {"Equation/Initial condition", "0.02; 0.01"},
                          {"Time/Mode", "steady"}});
        EXPECT_NEAR(summary.components[0].values.upper, 1, 1e-4) << velocity;
        EXPECT_LT(summary.components[1].values.upper, 1e-9) << velocity;
      }
  }

  /// Nothing leaves, so the initial mass decides the steady state: a + 2 b = 3 with b = a^2.
  TEST(Reactions, AClosedVesselKeepsItsMassOnTheWayToRest)
  {
    for (const std::string flux : {"u", "u; 0"})
      EXPECT_LT(after_reacting({{"Dimension", "1"},
                                {"Equation/Species", "a, b"},
                                {"Equation/Velocity", "0"},
                                {"Equation/Flux", flux},
                                {"Equation/Diffusivity", "0.1"},
                                {"Equation/Source", "2*(b - a^2); a^2 - b"},
                                {"Equation/Initial condition", "6*x; 0"},
                                {"Equation/Exact solution", "1"},
                                {"Time/Mode", "steady"}})
                  .errors->linf,
                1e-6)
        << flux;
  }

  /// A shock from 0 to 1 has the speed 1 / m(1), which is 1/2 in the first layer and 1/4 in the
  /// second.
  TEST(Reactions, AStorageMayDifferBetweenLayers)
  {
    for (const std::string storage : {"(x < 0.25 ? 2 : 4)*u", "u + (x < 0.25 ? 2 : 6)*u/(1 + u)",
                                      "u + (x < 0.25 ? 1 : 3)*sqrt(u)"})
      for (const Settings &changes :
           std::vector<Settings>{{},
                                 {{"Equation/Diffusivity", "1e-4"}},
                                 {{"Adaptivity/Levels", "2"}, {"Mesh/Cells", "8"}},
                                 {{"Equation/Source", "-1e-9*u^2"}}})
        {
          const Summary summary =
            after_reacting(with(with_default_scheme({{"Dimension", "1"},
                                                     {"Mesh/Cells", "32"},
                                                     {"Equation/Storage", storage},
                                                     {"Boundary/Inflow", "1"},
                                                     {"Time/End time", "2"},
                                                     {"Discretization/Time degree", "2"},
                                                     {"Time/Time step", "0.025"},
                                                     {"Equation/Exact solution", "x < 0.625"}}),
                                changes));
          EXPECT_LT(summary.errors->l1, 0.015) << storage << describe(changes);
          EXPECT_NEAR(summary.components[0].mass, 2, 1e-6) << storage << describe(changes);
          EXPECT_LE(summary.run_values[0].upper, 1);
        }
  }

  TEST(Reactions, AThinLayerThatSorbsKeepsItsCapacity)
  {
    EXPECT_NEAR(after_reacting(
                  with_default_scheme({{"Dimension", "1"},
                                       {"Equation/Storage", "u + 30*(abs(x - 0.43) < 0.005)*u^0.7"},
                                       {"Equation/Initial condition", "1"},
                                       {"Boundary/Inflow", "1"}}))
                  .components[0]
                  .mass,
                1.3, 1e-6);
  }

  TEST(Reactions, AStorageMustIncreaseBesideItsCompetitors)
  {
    EXPECT_NE(refusal([] {
                simulate({{"Dimension", "1"},
                          {"Equation/Velocity", "0"},
                          {"Equation/Species", "a, b"},
                          {"Equation/Storage", "a - a*b; b"},
                          {"Equation/Source", "0; 1"},
                          {"Equation/Initial condition", "1; 0"},
                          {"Time/Time step", "0.4"},
                          {"Time/End time", "2"}},
                         "", Communicator());
              }).find("beside the other species"),
              std::string::npos);
  }

  /// The species b sorbs more strongly and displaces a, which runs ahead on a plateau. Its height h
  /// makes the slow shock as fast for a as for b: (m_a(1, 1) - m_a(h, 0)) / (1 - h) = m_b(1, 1), so
  /// 2 h^2 - 3 h - 1 = 0.
  TEST(Reactions, ACompetitorDisplacesASpeciesAboveItsInflow)
  {
    for (const std::string levels : {"0", "1"})
      {
        const Summary summary = after_reacting(
          with_default_scheme({{"Dimension", "1"},
                               {"Mesh/Cells", "60"},
                               {"Equation/Species", "a, b"},
                               {"Equation/Storage", "a + 4*a/(1 + a + 2*b); b + 8*b/(1 + a + 2*b)"},
                               {"Equation/Diffusivity", "1e-3"},
                               {"Boundary/Inflow", "1"},
                               {"Time/End time", "2.5"},
                               {"Adaptivity/Levels", levels},
                               {"Output/Probes", "0.92"},
                               {"Time/Time step", "0.01"}}));
        EXPECT_NEAR(summary.state.last.probes[0], (3 + std::sqrt(17.)) / 4, 0.01) << levels;
        EXPECT_EQ(count_warnings(summary, "divergence"), 0);
      }
  }

  TEST(Reactions, NamesAreChecked)
  {
    EXPECT_NE(refusal([] {
                problem_of({{"Equation/Species", "a, b"}, {"Equation/Reaction", "u"}});
              }).find("write the name of one"),
              std::string::npos);
    EXPECT_NE(refusal([] {
                simulate({{"Equation/Source", "log(u - 1)"}});
              }).find("is not finite where u = 0"),
              std::string::npos);
    EXPECT_NE(refusal([] {
                problem_of({{"Equation/Species", "a"}, {"Equation/Diffusivity", "a"}});
              }).find("unknown name 'a'"),
              std::string::npos);

    // A constant keeps its meaning, as it did before species could be named.
    Log log;
    EXPECT_FALSE(
      problem_of(
        {{"Equation/Species", "a, b"}, {"Equation/Constants", "a=2"}, {"Equation/Reaction", "a"}},
        "", log)
        .equations[0]
        .names_species());
    EXPECT_EQ(log.warnings().size(), 1);
  }
} // namespace leeward::test
