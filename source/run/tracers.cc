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
    for (Species &one : species)
      one.prepare(time, dt);
  }

  std::vector<StepStatistics>
  Tracers::step(const double time, const double dt, const Timings &timings)
  {
    const auto section = timings.section("Solve and limit");
    if (problem.species.size() > 1)
      Species::share_sweeps(species);
    std::vector<StepStatistics> by_species;
    for (Species &one : species)
      {
        StepStatistics &statistics = by_species.emplace_back(one.step(time, dt));
        for (const PointInMesh &probe : probes)
          statistics.probes.push_back(one.value_at(probe));
      }
    return by_species;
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
    for (const Species &one : species)
      all.push_back(one.values());
    return all;
  }
} // namespace leeward
