#include "base/text.h"
#include "base/thresholds.h"
#include "model/flow/boundary_flows.h"
#include "run/advice.h"
#include "run/state.h"

// Warnings about what enters the domain: values that are not used or not given, and flow that is
// lost.
namespace leeward
{
  namespace
  {
    /// A jump between the initial state and the default inflow that would show in a picture, over
    /// the largest value. The tail of a Gaussian is less.
    constexpr double jump_at_inlet = 1e-4;

    /// Relative to the data: a default this close to them is no surprise, as in the tail of a
    /// pulse.
    constexpr double near_default = 0.01;

    bool
    has_been_entered(const Simulation &simulation, const int part)
    {
      const std::vector<Well> &wells = simulation.problem.equations[0].wells;
      if (!wells.empty() && part >= wells[0].part)
        {
          const Expression &rate = wells[part - wells[0].part].rate;
          return !rate.is_constant() || rate.value() > 0;
        }
      return part >= SpeciesRecord::n_tracked_parts ||
             std::any_of(simulation.states().begin(), simulation.states().end(),
                         [&](const SpeciesState &species) {
                           return contains(species.record.entered_sides, part);
                         });
    }

    bool
    is_storage(const ScalarEquation &equation, const int part)
    {
      return std::any_of(equation.wells.begin(), equation.wells.end(), [part](const Well &well) {
        return well.part == part && well.water == WaterKind::stored;
      });
    }

    void
    warn_of_unused_inflow(const Simulation &simulation, Log &log)
    {
      const Parameters &parameters = simulation.problem.parameters;
      const auto is_entered = [&](const int part) { return has_been_entered(simulation, part); };
      const bool diffuses   = simulation.problem.has_diffusion();
      for (const auto &[path, boundary, is_fixed] : simulation.problem.named_inflows)
        if (!(is_fixed && diffuses && !boundary.is_periodic) &&
            std::none_of(boundary.parts.begin(), boundary.parts.end(), is_entered))
          log.warn(parameters.origin(path) + ": is never used, since " +
                   (boundary.is_periodic ? "that axis is periodic" :
                                           "no flow enters through that boundary at any node") +
                   (diffuses && !boundary.is_periodic ?
                      "; Boundary/Value at NAME fixes a value for diffusion" :
                      ""));

      bool is_open = false;
      for (int part = 0; part < simulation.flow().n_parts; ++part)
        is_open = is_open || is_entered(part);
      if (!is_open && parameters.get("Boundary/Inflow") != "0")
        log.warn(parameters.origin("Boundary/Inflow") +
                 ": is never used, since no flow enters the domain");
    }

    /// The start of both warnings about the default, of which a run gives one at most.
    std::string
    default_is_left(const ProblemData &problem)
    {
      return problem.parameters.origin("Boundary/Inflow") + ": is left at its default of 0, ";
    }

    /// One name for each of these parts of the boundary.
    std::string
    names_of(std::set<int> parts, const ProblemData &problem)
    {
      std::vector<std::string> labels;
      for (const Boundary &boundary : problem.boundaries().list())
        {
          const std::size_t unnamed = parts.size();
          for (const int part : boundary.parts)
            parts.erase(part);
          if (parts.size() < unnamed)
            labels.push_back(boundary.label());
        }
      return join(labels, ", ");
    }

    void
    warn_of_default_against_state(const Simulation &simulation, Log &log)
    {
      const ProblemData &problem = simulation.problem;
      if (problem.parameters.is_given("Boundary/Inflow"))
        return;
      std::set<int> parts;
      for (const SpeciesState &species : simulation.states())
        {
          std::vector<double> largest = species.largest_on_inflow();
          simulation.mesh().communicator.reduce(largest, MPI_MAX);
          for (int part = 0; part < simulation.mesh().n_parts(); ++part)
            if (species.equation->boundary[part].is_default &&
                largest[part] > jump_at_inlet * simulation.state().last.values.magnitude())
              parts.insert(part);
        }
      if (!parts.empty())
        log.warn(default_is_left(problem) +
                 "but the initial state is not 0 where the flow enters (" +
                 names_of(parts, problem) + "); set the inflow, Boundary/Walls or Mesh/Periodic");
    }

    void
    warn_of_default_against_data(const Simulation                &simulation,
                                 const std::vector<BoundaryFlow> &flows,
                                 Log                             &log)
    {
      double total = 0;
      for (const BoundaryFlow &flow : flows)
        total += flow.entering + flow.leaving;
      for (const SpeciesState &species : simulation.states())
        if (const Range &data = species.record.given_values;
            data.lower <= data.upper && !data.holds({0, 0}, near_default))
          {
            std::set<int> parts;
            for (int part = 0; part < static_cast<int>(flows.size()); ++part)
              if (species.equation->boundary[part].is_default &&
                  !is_storage(*species.equation, part) &&
                  flows[part].entering > threshold::noticeable_value * total)
                parts.insert(part);
            if (parts.empty())
              continue;
            if (!log.has_warned(default_is_left(simulation.problem)))
              log.warn(default_is_left(simulation.problem) + "which lies outside the other data [" +
                       rounded(data.lower) + ", " + rounded(data.upper) +
                       "], and the flow brings that 0 through " +
                       names_of(parts, simulation.problem) +
                       "; set the inflow there, or Boundary/Walls");
            return;
          }
    }
  } // namespace

  void
  advise_on_inflow_at_start(const Simulation &simulation, Log &log)
  {
    const Flow &flow = simulation.flow();
    if (!flow.depends_on_time())
      warn_of_unused_inflow(simulation, log);
    warn_of_default_against_state(simulation, log);
    if (!simulation.problem.is_system)
      warn_of_default_against_data(simulation, boundary_flows(flow), log);
    const Mesh &mesh = simulation.mesh();
    check_inflow_of_file(simulation.problem, mesh, flow.crossing_rate() * mesh.pores.total_volume(),
                         log);
  }

  void
  advise_on_inflow_after_steps(const Simulation &simulation, Log &log)
  {
    if (!simulation.problem.is_system && simulation.problem.equations[0].flow_depends_on_time())
      {
        std::vector<BoundaryFlow> flows;
        for (const Discharge &part : simulation.state().last.discharges)
          flows.push_back({part.outflow - part.flow, part.outflow});
        warn_of_default_against_data(simulation, flows, log);
      }
    if (!simulation.is_running())
      warn_of_unused_inflow(simulation, log);
  }
} // namespace leeward
