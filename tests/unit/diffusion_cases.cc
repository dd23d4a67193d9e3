#include "base/text.h"

#include "support.h"

// The cases in tests/diffusion, each of which states its answer.
namespace leeward::test
{
  namespace
  {
    Outcome
    diffusion_case(const std::string &name, const Settings &changes = {})
    {
      Outcome outcome = simulate(changes, "../tests/diffusion/" + name, Communicator());
      EXPECT_TRUE(outcome.summary.converged) << name << ": " << outcome.summary.ending;
      const Range &bounds = outcome.summary.bounds[0];
      EXPECT_TRUE(bounds.holds(outcome.values_over_run, 0)) << name;
      return outcome;
    }

    double
    iterations_per_step(const Outcome &outcome)
    {
      return static_cast<double>(outcome.summary.state.iterations) /
             static_cast<double>(outcome.steps.size());
    }
  } // namespace

  TEST(DiffusionCases, AnAquiferSectionIsItsColumn)
  {
    const Outcome column = diffusion_case("aquifer-section", {{"Dimension", "1"},
                                                              {"Mesh/Upper corner", "2000"},
                                                              {"Mesh/Cells", "20"},
                                                              {"Equation/Velocity", "0.03"},
                                                              {"Output/Probes", "500"}});
    for (const auto &[height, cells] : {std::pair{10, "20, 4"}, {100, "20, 10"}})
      {
        const Outcome section = diffusion_case(
          "aquifer-section",
          {{"Mesh/Upper corner", "2000, " + std::to_string(height)}, {"Mesh/Cells", cells}});
        EXPECT_NEAR(section.masses.back() * 0.3, 150. * height, 1e-10 * height);
        EXPECT_NEAR(section.steps.back().probes[0], column.steps.back().probes[0], 1e-6);
        EXPECT_LT(iterations_per_step(section), 30);
      }
  }

  TEST(DiffusionCases, ADoubledStepTakesAboutAsManyIterations)
  {
    // The cells of the case, in the corner of the block that holds the source.
    const auto iterations = [](const double step) {
      const Outcome outcome =
        diffusion_case("cost-cliff", {{"Mesh/Lower corner", "15, 0, 14"},
                                      {"Mesh/Upper corner", "39, 3*sqrt(20), 20"},
                                      {"Mesh/Cells", "8, 6, 12"},
                                      {"Time/Time step", exactly(step)},
                                      {"Time/Maximum steps", "2"}});
      EXPECT_NEAR(outcome.summary.state.last.mass_defect, 0,
                  1e-13 * outcome.summary.state.last.mass);
      return iterations_per_step(outcome);
    };
    double before = iterations(2.5);
    for (const double step : {5, 10, 20})
      {
        const double now = iterations(step);
        EXPECT_LT(now, 1.5 * std::exchange(before, now)) << step;
      }
  }

  TEST(DiffusionCases, AnInletKeepsTheOrder)
  {
    const auto error = [](const std::string &cells) {
      return diffusion_case("inlet-order",
                            {{"Convergence/Refinements", "0"}, {"Mesh/Cells", cells}})
        .summary.errors->linf;
    };
    EXPECT_LT(error("16"), 5e-8);
    EXPECT_GE(std::log2(error("8") / error("16")), 3.5);
  }

  TEST(DiffusionCases, AnInsulatedBodyKeepsItsHeatInAnyStep)
  {
    for (const std::string step : {"1e6", "1e10", "1e20"})
      for (const std::string time_degree : {"0", "2"})
        EXPECT_LT(
          diffusion_case("insulated-long-step", {{"Time/Time step", step},
                                                 {"Time/End time", "3*" + step},
                                                 {"Discretization/Time degree", time_degree}})
            .summary.errors->linf,
          1e-12)
          << step;
    for (const std::string rate : {"1e-9", "1e-12"})
      EXPECT_LT(
        diffusion_case("insulated-long-step", {{"Time/Mode", "steady"},
                                               {"Equation/Reaction", rate},
                                               {"Equation/Source", "2*" + rate + "*(x < 0.5)"},
                                               {"Equation/Exact solution", "1"}})
          .summary.errors->linf,
        1e-9)
        << rate;
  }

  TEST(DiffusionCases, ALinearProfileIsExactOnSimplices)
  {
    for (const std::string name : {"linear-on-triangles", "linear-on-tetrahedra"})
      {
        const Outcome outcome = diffusion_case(name);
        EXPECT_LT(outcome.summary.errors->linf, 1e-12) << name;
        Range rates;
        for (const Discharge &part : outcome.steps[0].discharges)
          rates.include(part.rates[0]);
        EXPECT_NEAR(rates.upper, 1, 1e-11) << name;
      }
  }

  TEST(DiffusionCases, ASmallChangeOfALargeValueIsKept)
  {
    for (const std::string tolerance : {"1e-7", "1e-2"})
      {
        const Summary summary =
          diffusion_case("lost-heat", {{"Solver/Tolerance", tolerance}, {"Time/End time", "0.1"}})
            .summary;
        EXPECT_LT(summary.errors->linf, 0.01 * std::stod(tolerance));
        EXPECT_NEAR(summary.state.last.mass, 300.01, 1e-11);
      }
  }

  TEST(DiffusionCases, AJumpMayLieOnHangingFaces)
  {
    const Outcome outcome = diffusion_case("refined-layer");
    EXPECT_NEAR(outcome.masses.back(), 0.1282823, 1e-7);
    EXPECT_NEAR(outcome.masses.back(), outcome.masses[0], 1e-15);
    const Outcome adaptive = diffusion_case("refined-layer", {{"Mesh/Cells", "4"},
                                                              {"Adaptivity/Levels", "2"},
                                                              {"Adaptivity/Tolerance", "2e-3"},
                                                              {"Adaptivity/Region", ""}});
    EXPECT_NEAR(adaptive.summary.state.last.mass_defect, 0, 1e-15);
  }

  TEST(DiffusionCases, ParticlesSettleOntoAWall)
  {
    for (const std::string diffusivity : {"0.02", "0.002"})
      EXPECT_NEAR(
        diffusion_case("settling-stalls", {{"Equation/Diffusivity", diffusivity}}).masses.back(), 1,
        1e-14);

    const Outcome outcome = diffusion_case("settling-wall");
    EXPECT_NEAR(outcome.steps.back().probes[0], 10.00045, 2e-4);
    EXPECT_GE(
      std::log2(outcome.summary.errors->linf /
                diffusion_case("settling-wall", {{"Mesh/Cells", "32"}}).summary.errors->linf),
      3.5);
  }

  TEST(DiffusionCases, TheLimiterCostsNoIterations)
  {
    const double limited = iterations_per_step(diffusion_case("slow-two-materials"));
    EXPECT_LT(limited, 30);
    const Outcome plain =
      simulate({{"Limiter/Type", "none"}}, "../tests/diffusion/slow-two-materials", Communicator());
    EXPECT_LT(limited, 1.2 * iterations_per_step(plain));
  }

  TEST(DiffusionCases, AThinStripConducts)
  {
    EXPECT_LT(diffusion_case("thin-strip").summary.errors->linf, 1e-8);

    // With a source the profile is not linear, and so not that of the coarse solve.
    for (const std::string length : {"1000", "10000"})
      EXPECT_LT(diffusion_case("thin-strip", {{"Mesh/Upper corner", length + ", 1"},
                                              {"Equation/Constants", "L = " + length},
                                              {"Equation/Source", "6*x/L^3"},
                                              {"Equation/Exact solution", "1 - (x/L)^3"},
                                              {"Equation/Reaction", "0"},
                                              {"Limiter/Upper bound", "1"}})
                  .summary.errors->linf,
                1e-6)
        << length;
  }
} // namespace leeward::test
