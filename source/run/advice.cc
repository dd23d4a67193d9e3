#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/element/analysis.h>
#include <leeward/input/entries.h>
#include <leeward/run/advice.h>

namespace leeward
{
  namespace
  {
    unsigned int
    entered_sides(const Simulation &simulation)
    {
      unsigned int sides = 0;
      for (const Species &variable : simulation.species())
        sides |= variable.record.entered_sides;
      return sides;
    }

    void
    warn_of_unused_inflow(const Simulation &simulation, Log &log)
    {
      const Parameters  &parameters = simulation.problem.parameters;
      const unsigned int sides      = entered_sides(simulation);
      for (int side = 0; side < simulation.mesh.element.n_faces(); ++side)
        if (!contains(sides, side) && !parameters.get(inflow_entry(side)).empty())
          log.warn(parameters.origin(inflow_entry(side)) + ": is never used, since " +
                   (simulation.mesh.grid.periodic[side / 2] ? "that axis is periodic" :
                                                              "no flow enters through that side"));
      if (sides == 0 && parameters.get("Boundary/Inflow") != "0")
        log.warn(parameters.origin("Boundary/Inflow") +
                 ": is never used, since no flow enters the box");
    }

    void
    warn_of_default_inflow(const Simulation &simulation, Log &log)
    {
      const Parameters &parameters = simulation.problem.parameters;
      if (parameters.is_given("Boundary/Inflow"))
        return;
      std::vector<std::string> sides;
      for (int side = 0; side < simulation.mesh.element.n_faces(); ++side)
        {
          double largest = 0;
          for (const Species &variable : simulation.species())
            largest = std::max(largest, variable.largest_on_inflow(side));
          if (simulation.mesh.communicator.max(largest) >
                threshold::noticeable_value * simulation.state().last.values.magnitude() &&
              parameters.get(inflow_entry(side)).empty())
            sides.push_back(side_name(side));
        }
      if (!sides.empty())
        log.warn(
          parameters.origin("Boundary/Inflow") +
          ": is left at its default of 0, but the initial state is not 0 where the flow enters (" +
          join(sides, ", ") + "); set the inflow, or Mesh/Periodic");
    }

    /// The smallest |c| / h of any cell and any moving variable of a 1D problem.
    double
    slowest_rate(const Problem &problem)
    {
      double widest = 0;
      for (int i = 0; i < problem.grid.cells[0]; ++i)
        widest = std::max(widest, problem.grid.edges[0][i + 1] - problem.grid.edges[0][i]);
      double slowest = infinity;
      for (const ScalarEquation &equation : problem.equations)
        if (!equation.velocity[0].is_zero())
          slowest = std::min(slowest, std::abs(equation.velocity[0].value()));
      return slowest / widest;
    }

    void
    warn_of_scaling(const Simulation &simulation, Log &log)
    {
      const Problem    &problem = simulation.problem;
      const std::string start =
        problem.parameters.origin("Limiter/Type") + ": 'scaling' does not guarantee the bounds ";
      const std::string remedy = "; 'sweep' does";
      if (problem.grid.dim > 1)
        return log.warn(start + "in 2D and 3D" + remedy);
      if (problem.time_degree > 0 || !problem.equations[0].has_constant_velocity())
        return log.warn(start + "with a time degree above 0 or a variable velocity" + remedy);

      const double lambda_min   = minimal_cfl(problem.degree);
      const double dt           = simulation.time_step();
      const double last_dt      = simulation.last_step() ?
                                    std::min(dt, problem.time.end - (*simulation.last_step() - 1) * dt) :
                                    dt;
      const double rate         = slowest_rate(problem);
      const auto   is_too_short = [&](const double step) {
        return rate * step < lambda_min * (1 - threshold::same_cfl);
      };
      if (is_too_short(last_dt))
        log.warn(start + "below lambda_min = " + rounded(lambda_min) + " of degree " +
                 std::to_string(problem.degree) + ", and " +
                 (is_too_short(dt) ?
                    "the smallest CFL number of a cell is " + rounded(rate * dt) :
                    "the shortened last step has CFL number " + rounded(rate * last_dt)) +
                 remedy);
    }

    void
    warn_of_divergence(const Simulation &simulation, Log &log)
    {
      const Species        &variable = simulation.species()[0];
      const ScalarEquation &equation = variable.equation;
      if (!variable.record.bound_history.has_divergence)
        return;

      const auto is_safe = [](const std::optional<double> &bound) {
        return !bound || *bound == 0 || std::isinf(*bound);
      };
      const std::string cause = (equation.stream_function ? equation.stream_function->origin :
                                                            equation.velocity[0].origin) +
                                ": the discrete flow has a divergence, so ";
      const std::string remedy =
        equation.stream_function ?
          "; make the stream function continuous, and its flow periodic where the mesh is" :
        simulation.mesh.grid.dim == 2 ?
          "; if it should have none, give it as Equation/Stream function" :
          "; if it should have none, use a polynomial velocity of at most the degree of the "
          "scheme, or give the bounds yourself";
      if (!is_safe(equation.lower_bound) || !is_safe(equation.upper_bound))
        log.warn(cause + "bounds other than 0 may not hold" + remedy);
      else if (!equation.lower_bound || !equation.upper_bound)
        log.warn(cause + "the automatic bounds keep only the sign of the data" + remedy);
    }

    void
    warn_of_undrained_source(const Simulation &simulation, Log &log)
    {
      const Species &variable = simulation.species()[0];
      if (const double share = variable.undrained_share(); share > threshold::noticeable_value)
        log.warn(variable.equation.source.origin + ": " + rounded(100 * share, 2) +
                 "% of it falls on nodes without flow or reaction, where no steady value exists; "
                 "that part is left out, and those nodes follow their cells");
    }
  } // namespace

  void
  advise_at_start(const Simulation &simulation, Log &log)
  {
    if (!simulation.problem.equations[0].flow_depends_on_time())
      warn_of_unused_inflow(simulation, log);
    warn_of_default_inflow(simulation, log);
    warn_of_undrained_source(simulation, log);
    if (simulation.problem.limiter == LimiterType::scaling)
      warn_of_scaling(simulation, log);
    warn_of_divergence(simulation, log);
  }

  void
  advise_after_steps(const Simulation &simulation, Log &log)
  {
    warn_of_divergence(simulation, log);
    if (simulation.is_running())
      return;
    warn_of_unused_inflow(simulation, log);
    const std::uint64_t lost = simulation.state().out_of_bounds_cells;
    if (lost > 0 && simulation.problem.limiter != LimiterType::none)
      log.warn(counted(lost, "cell") +
               ", summed over the steps, held too much or too little mass for the bounds; the "
               "limiter kept the mass and let them leave the bounds");
  }
} // namespace leeward
