#include <leeward/run/measures.h>
#include <leeward/run/step_length.h>
#include <leeward/run/stepper.h>

namespace leeward
{
  Stepper::Stepper(const Problem &problem, const Mesh &mesh, const NodalValues &values)
    : problem(problem)
    , mesh(mesh)
    , probes(find_points(mesh, problem.output.probes, problem.parameters.origin("Output/Probes")))
  {
    for (const ScalarEquation &equation : problem.equations)
      {
        // The twins are numbered in the order of their first species.
        const std::size_t carrier =
          problem.is_system ? species.size() : mesh.twin_of_species(species.size());
        if (carrier == carriers.size())
          carriers.emplace_back(problem, equation, mesh.of_species(species.size()));
        Species &added = species.emplace_back(problem, equation, carriers[carrier]);
        if (values.empty())
          added.set_initial_condition();
        else
          added.set_values(values[species.size() - 1]);
      }
  }

  void
  Stepper::prepare(const double time, const double dt, const Timings &timings)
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

  PendingStep
  Stepper::step(const StepRecord &previous, const double dt, const Timings &timings)
  {
    PendingStep step;
    step.record.step  = previous.step + 1;
    step.record.cells = mesh.n_global_cells();
    if (std::isfinite(dt))
      {
        step.record.dt   = dt;
        step.record.time = end_of_step(previous.time, dt);
      }
    prepare(previous.time, dt, timings);

    const auto section = timings.section("Solve and limit");
    if (problem.species.size() > 1)
      Species::share_sweeps(species);
    for (Species &one : species)
      {
        StepStatistics &statistics = step.by_species.emplace_back(one.step(previous.time, dt));
        for (const PointInMesh &probe : probes)
          statistics.probes.push_back(one.value_at(probe));
      }
    return step;
  }

  std::optional<Error>
  Stepper::find_overflow(const PendingStep &step, const std::function<std::string()> &when) const
  {
    for (std::size_t k = 0; k < species.size(); ++k)
      if (!std::isfinite(step.by_species[k].mass))
        return not_finite_error(mesh, species[k].values(), when());
    return std::nullopt;
  }

  double
  Stepper::largest_rate_at(const Instant &instant)
  {
    double rate = 0;
    for (Carrier &carrier : carriers)
      rate = std::max(rate, carrier.flow.largest_rate_at(instant));
    return rate;
  }

  NodalValues
  Stepper::values() const
  {
    NodalValues all;
    all.reserve(species.size());
    for (const Species &one : species)
      all.push_back(one.values());
    return all;
  }
} // namespace leeward
