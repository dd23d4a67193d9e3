// Usage: [mpirun -n RANKS] stress_cases FIRST_SEED COUNT SECONDS DIRECTORY
//
// Runs those of the cases that are meant for so many ranks, until the time is up. A case that fails
// is printed, and left in DIRECTORY. See scripts/stress.

#include "base/stopwatch.h"
#include "base/text.h"
#include "run/run_samples.h"

#include <leeward/run/environment.h>

#include <fstream>
#include <iostream>

#include "cases.h"

namespace leeward::test
{
  namespace
  {
    /// For one solve with diffusion. The slowest cases have thin triangles, or a flow that goes
    /// round many times in a step.
    constexpr int most_iterations = 400;

    /// All solutions are about 1. The default tolerance leaves errors of some 1e-8 in a step.
    constexpr double solver_error = 1e-5;
    constexpr double mass_error   = 1e-12;

    /// Before its repair, the mass of a step may be off by so many times Solver/Tolerance.
    constexpr double tolerances_in_mass = 10;

    /// At Solver/Tolerance = 1e-6, after up to four steps.
    constexpr double loose_error = 1e-4;

    /// How much the limiter may add to an error, or change beyond what was out of bounds.
    constexpr double limiter_factor = 3;

    /// Local bounds may only take away overshoots, which are this share of a jump at their peaks.
    constexpr double ringing = 0.12;

    /// In L1 and relative to the solution. A larger error in time must stay below that in space.
    constexpr double time_error = 0.005;

    /// A run with chosen steps is checked as far as it comes with so many steps and iterations.
    constexpr long          most_chosen_steps      = 120;
    constexpr std::uint64_t most_chosen_iterations = 3000;

    /// An iteration counts for more if the refined mesh of its reference has more nodes than this.
    constexpr std::uint64_t nodes_of_plain_iteration = 8000;

    class Findings
    {
    public:
      void
      expect_at_most(const std::string &quantity, const double value, const double limit)
      {
        if (!(value <= limit))
          list.push_back(quantity + " is " + rounded(value, 3) + ", above " + rounded(limit, 3));
      }

      std::vector<std::string> list;
    };

    double
    excess_of(const Outcome &outcome)
    {
      const Range &bounds = outcome.summary.bounds[0];
      double       excess = std::max(0., excess_over(bounds, outcome.values_over_run));
      for (std::size_t k = 1; k < outcome.summary.bounds.size(); ++k)
        excess =
          std::max(excess, excess_over(outcome.summary.bounds[k], outcome.summary.run_values[k]));
      return excess;
    }

    Outcome
    run_and_check(const StressCase &drawn, const Settings &changes, Findings &findings)
    {
      const std::string label   = changes.empty() ? "" : " with" + describe(changes);
      const ProblemData problem = problem_of(with(drawn.settings, changes));
      Outcome           outcome = simulate(with(drawn.settings, changes), "", Communicator());
      if (!outcome.summary.converged)
        throw Error(outcome.summary.ending + label);
      // A network may need shorter steps than the given ones.
      if (!drawn.has_chosen_steps && problem.reactions.networks.empty())
        findings.expect_at_most("the number of failed solves" + label,
                                static_cast<double>(outcome.summary.state.control.refused_steps),
                                0);

      // Round-off is relative to all terms of the mass budget, and to what the flow passes on.
      const ComponentRecord &books = outcome.summary.components[0];
      double                 turnover =
        std::abs(books.source_total) + std::abs(books.reaction_total) +
        std::sqrt(outcome.energies.back() * outcome.volume) * std::max(1., drawn.cfl);
      for (const Discharge &boundary : outcome.steps.back().discharges)
        turnover += std::abs(boundary.totals[0]);
      findings.expect_at_most("the mass defect" + label, std::abs(books.mass_defect),
                              mass_error * (turnover + outcome.volume) *
                                static_cast<double>(outcome.steps.size()));

      for (const ComponentRecord &other : outcome.summary.components)
        findings.expect_at_most("the mass defect of another species" + label,
                                std::abs(other.mass_defect),
                                mass_error *
                                  (turnover + outcome.volume + std::abs(other.source_total) +
                                   std::abs(other.reaction_total) + std::abs(other.mass) +
                                   std::abs(other.boundary_total)) *
                                  static_cast<double>(outcome.steps.size()));

      // The repair must not hide a leak. A wall that conducts well turns the solver's error into a
      // large flux. That flux shrinks with the tolerance, and a leak does not.
      const double tolerance = problem.solver.for_equation(problem.equations[0]).tolerance;
      const double limit     = (tolerances_in_mass * tolerance + mass_error) *
                           (turnover + outcome.volume) * static_cast<double>(outcome.steps.size());
      double repaired = outcome.summary.state.mass_repaired;
      if (repaired > limit && problem.has_whole_solves())
        repaired = simulate(with(with(drawn.settings, changes),
                                 {{"Solver/Tolerance", exactly(std::max(tolerance / 1e4, 1e-14))}}),
                            "", Communicator())
                     .summary.state.mass_repaired;
      findings.expect_at_most("the mass defect before its repair" + label, repaired, limit);
      return outcome;
    }

    void
    check_loose_tolerance(const StressCase &drawn, const Outcome &exact, Findings &findings)
    {
      const Outcome loose = run_and_check(drawn, {{"Solver/Tolerance", "1e-6"}}, findings);
      findings.expect_at_most("the excess at a loose tolerance", excess_of(loose), 0);
      if (drawn.has_fixed_meshes && drawn.is_linear)
        findings.expect_at_most("the error of a loose tolerance",
                                largest_difference(loose.values, exact.values), loose_error);
    }

    double
    mean_distance(const Outcome &a, const Outcome &b)
    {
      double sum = 0;
      for (std::size_t i = 0; i < a.values.size(); ++i)
        sum += std::abs(a.values[i] - b.values[i]);
      return sum / static_cast<double>(a.values.size());
    }

    void
    check_local_bounds(const StressCase &drawn, const Outcome &local, Findings &findings)
    {
      if (const auto entry = drawn.settings.find("Limiter/Local bounds");
          entry == drawn.settings.end() || entry->second != "true" || !drawn.has_fixed_meshes)
        return;
      const Settings without  = {{"Limiter/Local bounds", "false"}};
      const Outcome  global   = run_and_check(drawn, without, findings);
      const double   distance = mean_distance(local, global);
      double         limit    = ringing * std::max(1., global.values_over_run.magnitude());

      // Where the mesh is far too coarse, each limiter may change as much as was out of bounds.
      if (distance > limit)
        limit += excess_of(simulate(with(with(drawn.settings, without), {{"Limiter/Type", "none"}}),
                                    "", Communicator()));
      findings.expect_at_most("the mean change by local bounds", distance, limit);
    }

    /// A run at fixed points, at each of its output times and at its end.
    struct Sampled
    {
      std::vector<std::vector<double>> frames;
      long                             steps = 0;
    };

    /// A run that crawls ends early here, and then has far more steps than its end needs.
    StressCase
    within_budget(StressCase drawn)
    {
      Log           log;
      Simulation    simulation(problem_of(drawn.settings), Communicator(), log);
      const Element element = simulation.mesh().element;
      std::uint64_t weight =
        1 + (simulation.mesh().n_global_cells() * element.n_nodes << element.dim) /
              nodes_of_plain_iteration;

      // One iteration of a network solves all its species.
      for (const ReactionNetwork &network : simulation.problem.reactions.networks)
        weight *= network.species.size();
      while (simulation.is_running() && simulation.state().last.step < most_chosen_steps &&
             weight * simulation.state().iterations < most_chosen_iterations)
        simulation.advance(1);
      if (const double end = simulation.state().last.time; simulation.is_running())
        {
          drawn.settings["Time/End time"] = exactly(end);
          drawn.settings["Output/Times"]  = join({exactly(end / 16), exactly(end / 4)}, ",");
        }
      return drawn;
    }

    /// The first run chooses the points.
    Sampled
    sample_run(const Settings &settings, std::vector<WeightedPoint> &points)
    {
      Log        log;
      Simulation simulation(problem_of(settings), Communicator(), log);
      if (points.empty())
        points = points_for_comparison(simulation.mesh());
      std::vector<double> times = simulation.problem.output.times;
      times.push_back(simulation.problem.time.end);
      Sampled sampled;
      for (const double time : times)
        {
          while (simulation.is_running() && simulation.state().last.time < time)
            simulation.advance(1);
          if (simulation.state().last.time != time)
            throw Error(simulation.summary().ending + " with" + describe(settings));
          sampled.frames.push_back(values_at(points, simulation.mesh(), simulation.solution()));
        }
      sampled.steps =
        simulation.state().last.step + static_cast<long>(simulation.state().control.refused_steps);
      return sampled;
    }

    void
    check_chosen_steps(const StressCase &drawn, Findings &findings)
    {
      std::vector<WeightedPoint> points;
      const Sampled              chosen   = sample_run(drawn.settings, points);
      const auto                 in_steps = [&](const long count, const Settings &changes = {}) {
        return sample_run(with(with(drawn.settings, changes),
                                               {{"Time/Time step", drawn.settings.at("Time/End time") + "/" +
                                                     std::to_string(count)}}),
                                          points);
      };
      const Sampled short_steps = in_steps(std::max(3 * chosen.steps, 32L));
      const auto    error_of    = [&](const Sampled &run) {
        double largest = 0;
        for (std::size_t i = 0; i < run.frames.size(); ++i)
          largest =
            std::max(largest, distance_between(run.frames[i], short_steps.frames[i], points).l1 /
                                      distance_between(short_steps.frames[0],
                                                       std::vector<double>(run.frames[0].size()), points)
                                        .l1);
        return largest;
      };

      // Polyhedra are not refined, so a higher degree shows their error in space.
      const Settings finer =
        drawn.has_polyhedra ?
          Settings{{"Discretization/Degree",
                    std::to_string(std::stoi(drawn.settings.at("Discretization/Degree")) + 1)}} :
          Settings{{"Mesh/Refinements", "1"}};
      const double error = error_of(chosen);
      if (error > time_error)
        findings.expect_at_most("the error in time", error,
                                error_of(in_steps(std::max(chosen.steps, 32L), finer)));
      if (const long tenth = chosen.steps / 10; tenth > static_cast<long>(chosen.frames.size()))
        if (const Sampled few = in_steps(tenth); error_of(few) <= error)
          findings.expect_at_most("the number of steps", static_cast<double>(chosen.steps),
                                  10. * static_cast<double>(few.steps));
    }

    void
    check(const StressCase &drawn, Findings &findings)
    {
      const Outcome limited = run_and_check(drawn, {}, findings);
      findings.expect_at_most("the excess over the bounds", excess_of(limited), 0);
      if (drawn.has_chosen_steps)
        check_chosen_steps(drawn, findings);
      if (drawn.has_chosen_steps && drawn.solution != StressCase::Solution::linear)
        return;
      if (drawn.is_linear && drawn.diffuses && drawn.has_fixed_meshes &&
          limited.summary.components.size() == 1)
        for (const StepRecord &step : limited.steps)
          findings.expect_at_most("the number of iterations", step.iterations, most_iterations);
      if (!drawn.diffuses)
        check_loose_tolerance(drawn, limited, findings);
      if (drawn.solution == StressCase::Solution::linear)
        return findings.expect_at_most("the error of a linear solution",
                                       limited.summary.errors->linf, solver_error);
      check_local_bounds(drawn, limited, findings);
      if (!drawn.has_fixed_meshes || !drawn.is_linear)
        return;

      // The finer tolerance makes this a check of the stop rule too.
      const Outcome plain = run_and_check(
        drawn, {{"Limiter/Type", "none"}, {"Solver/Tolerance", drawn.diffuses ? "1e-11" : "auto"}},
        findings);
      if (drawn.solution == StressCase::Solution::wave)
        findings.expect_at_most("the error with the limiter", limited.summary.errors->linf,
                                limiter_factor * plain.summary.errors->linf + solver_error);

      if (drawn.shows_all_values)
        findings.expect_at_most("the limiter's mean change", mean_distance(limited, plain),
                                limiter_factor * excess_of(plain) + solver_error);
    }

    /// Changes `drawn` to the case that was run.
    Findings
    findings_of(StressCase &drawn)
    {
      Findings findings;
      try
        {
          if (drawn.has_chosen_steps)
            drawn = within_budget(drawn);
          check(drawn, findings);
        }
      catch (const Error &error)
        {
          const auto says = [&](const std::string_view words) {
            return std::string_view(error.what()).find(words) != std::string_view::npos;
          };

          // Leeward rightly refuses a moving datum of which the nodes miss over half. Such a case
          // then asks for the nodes' own values, and goes through all checks with those.
          if (drawn.has_chosen_steps && says("so the nodes see") &&
              std::exchange(drawn.settings["Discretization/Sampling"], "one-sided") != "one-sided")
            return findings_of(drawn);

          // So is a holding that misses the centres of all cells, and the case then holds more.
          if (says("nothing would be held") && drawn.settings["Equation/Held where"] != "x > 0.2")
            {
              drawn.settings["Equation/Held where"] = "x > 0.2";
              return findings_of(drawn);
            }

          // Diffusion on such cells is rightly refused.
          if (!says("thin and staggered"))
            findings.list.emplace_back(error.what());
        }
      return findings;
    }

    std::string
    as_prm_file(const Settings &settings)
    {
      std::string text;
      std::string open;
      for (const auto &[path, value] : settings)
        {
          const std::size_t slash   = path.find('/');
          const std::string section = slash == std::string::npos ? "" : path.substr(0, slash);
          if (value.empty())
            continue;
          if (section != open)
            text += (open.empty() ? "" : "end\n") +
                    (section.empty() ? "" : "subsection " + section + "\n");
          open = section;
          text += join(
            {section.empty() ? "set " : "  set ", path.substr(slash + 1), " = ", value, "\n"}, "");
        }
      return text + (open.empty() ? "" : "end\n");
    }

    bool
    passes(const unsigned int           seed,
           const std::filesystem::path &directory,
           const Communicator          &world)
    {
      StressCase        drawn     = draw_case(seed);
      const std::string stem      = directory / ("case-" + std::to_string(seed));
      const std::string mesh_file = stem + (drawn.has_polyhedra ? ".vtk" : ".msh");
      if (!drawn.mesh.empty())
        {
          drawn.settings["Mesh/File"] = mesh_file;
          world.on_root([&] { std::ofstream(mesh_file) << drawn.mesh; });
        }

      // A case that hangs or crashes leaves its file too.
      world.on_root([&] { std::ofstream(stem + ".prm") << as_prm_file(drawn.settings); });
      const Findings findings = findings_of(drawn);
      world.on_root([&] {
        if (findings.list.empty())
          {
            std::filesystem::remove(mesh_file);
            std::filesystem::remove(stem + ".prm");
            return;
          }
        const std::string file =
          "# Seed " + std::to_string(seed) + " fails on " + counted(world.size, "rank") + ": " +
          join(findings.list, "\n# Also, ") + "\n" + as_prm_file(drawn.settings);
        std::ofstream(stem + ".prm") << file;
        std::cout << "\n# " << stem << ".prm\n" << file << std::flush;
      });
      return findings.list.empty();
    }
  } // namespace
} // namespace leeward::test

int
main(int argc, char **argv)
try
  {
    using namespace leeward;
    const Environment  environment;
    const Communicator world;
    if (argc != 5)
      throw bad_input("usage: stress_cases FIRST_SEED COUNT SECONDS DIRECTORY");

    const Stopwatch    clock;
    const unsigned int first    = std::stoul(argv[1]);
    int                n_passed = 0;
    int                n_failed = 0;
    for (unsigned int seed = first; seed - first < std::stoul(argv[2]); ++seed)
      if (test::ranks_of_case(seed) == world.size &&
          world.max(clock.seconds()) < std::stod(argv[3]))
        {
          const Stopwatch of_case;
          ++(test::passes(seed, std::filesystem::absolute(argv[4]), world) ? n_passed : n_failed);
          if (constexpr double slow = 30; world.is_root() && of_case.seconds() > slow)
            std::cout << "Seed " << seed << " took " << rounded(of_case.seconds(), 3) << " s."
                      << std::endl;
        }
    if (world.is_root())
      std::cout << "On " << counted(world.size, "rank") << ", " << counted(n_passed, "case")
                << " passed and " << n_failed << " failed." << std::endl;
    return n_failed > 0 ? 1 : 0;
  }
catch (const std::exception &error)
  {
    std::cerr << error.what() << std::endl;
    return 2;
  }
