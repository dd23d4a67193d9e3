#include <leeward/run/tracers.h>

namespace leeward
{
  Tracers::Tracers(const Problem &problem, const Mesh &mesh, const NodalValues &values)
    : problem(problem)
    , probes(find_points(mesh, problem.output.probes, problem.parameters.origin("Output/Probes")))
  {
    for (const ScalarEquation &equation : problem.equations)
      {
        if (carriers.empty() || problem.is_system)
          carriers.emplace_back(problem, equation, mesh);
        Species &added = species.emplace_back(problem, equation, carriers.back());
        if (values.empty())
          added.set_initial_condition();
        else
          added.set_values(values[species.size() - 1]);
      }
  }

  void
  Tracers::prepare(const double time, const double dt, const Timings &timings)
  {
    for (Carrier &carrier : carriers)
      {
        const auto section = timings.section("Flow and plan");
        carrier.move_to(time, dt);
      }
    const auto section = timings.section("Data and blocks");
    for (Species &variable : species)
      variable.prepare(time, dt);
  }

  std::vector<StepTally>
  Tracers::step(const double time, const double dt, const Timings &timings)
  {
    const auto section = timings.section("Solve and limit");
    if (problem.species.size() > 1)
      Species::share_sweeps(species);
    std::vector<StepTally> tallies;
    for (Species &variable : species)
      {
        StepTally &tally = tallies.emplace_back(variable.step(time, dt));
        for (const PointInMesh &probe : probes)
          tally.probes.push_back(variable.value_at(probe));
      }
    return tallies;
  }

  double
  Tracers::largest_rate_at(const Instant &instant)
  {
    double rate = 0;
    for (Carrier &carrier : carriers)
      rate = std::max(rate, carrier.flow.largest_rate_at(instant));
    return rate;
  }

  NodalValues
  Tracers::values() const
  {
    NodalValues all;
    all.reserve(species.size());
    for (const Species &variable : species)
      all.push_back(variable.values());
    return all;
  }
} // namespace leeward
