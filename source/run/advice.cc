#include "base/text.h"
#include "base/thresholds.h"
#include "case/entries/entries.h"
#include "element/analysis.h"
#include "mesh/boundary_faces.h"
#include "run/accounting.h"
#include "run/adapt/small_data.h"
#include "run/advice.h"

namespace leeward
{
  namespace
  {
    /// A flow solver's velocity changes by a percent or so. More than this points to a wrong wall,
    /// or to a flow that is compressible.
    constexpr double surprising_projection = 0.05;

    /// A stream function that varies along a wall by more than this part of its range crosses it.
    constexpr double leaking_wall = 0.05;

    /// A datum that has its true total is still worth a warning if the nodes alone would miss this
    /// part. The result then depends on where in its cell the feature lies.
    constexpr double spread_total = 0.25;

    /// The smallest |c| / h of any cell and any moving variable of a 1D problem. Collective.
    double
    slowest_rate(const Simulation &simulation)
    {
      double widest = 0;
      for (int cell = 0; cell < simulation.mesh().n_cells(); ++cell)
        widest = std::max(widest, simulation.mesh().pores.volume(cell));
      double slowest = infinity;
      for (const ScalarEquation &equation : simulation.problem.equations)
        if (!equation.velocity[0].is_zero())
          slowest = std::min(slowest, std::abs(equation.velocity[0].value()));
      return slowest / simulation.mesh().communicator.max(widest);
    }

    void
    warn_of_leaking_walls(const ProblemData &problem, const Flow &flow, Log &log)
    {
      if (flow.wall_leak() > leaking_wall)
        log.warn(problem.parameters.origin("Boundary/Walls") +
                 ": the stream function is far from constant along a wall; its flow is turned "
                 "aside within the cells next to it");
    }

    void
    warn_of_scaling(const Simulation &simulation, Log &log)
    {
      const ProblemData &problem = simulation.problem;
      const std::string  start =
        problem.parameters.origin("Limiter/Type") + ": 'scaling' does not guarantee the bounds ";
      const std::string remedy = "; 'sweep' does";
      if (problem.grid.dim > 1)
        return log.warn(start + "in 2D and 3D" + remedy);
      if (problem.has_diffusion())
        return log.warn(start + "with diffusion" + remedy);
      if (problem.time_degree > 0 || !simulation.flow().uniform_velocity())
        return log.warn(start + "with a time degree above 0 or a variable velocity" + remedy);

      if (problem.time.tolerance)
        return log.warn(start + "with chosen steps, which may lie below lambda_min" + remedy);

      const double lambda_min   = minimal_cfl(problem.degree);
      const double dt           = simulation.time_step();
      const double last_dt      = simulation.last_step() ?
                                    std::min(dt, problem.time.end - (*simulation.last_step() - 1) * dt) :
                                    dt;
      const double rate         = slowest_rate(simulation);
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
    warn_of_divergence(const SpeciesState &one, Log &log)
    {
      const ScalarEquation &equation = *one.equation;
      if (!one.record.bound_history.has_divergence || equation.has_water(WaterKind::evaporated) ||
          equation.squeezes_solids() ||
          (equation.is_backward && equation.has_water(WaterKind::stored)))
        return;

      const auto is_safe = [](const std::optional<double> &bound) {
        return !bound || *bound == 0 || std::isinf(*bound);
      };
      const std::string cause =
        equation.flow_expressions()[0].origin +
        (equation.porosity_changes ?
           ": the flow does not carry the water that the pores give or take, so " :
           ": the discrete flow has a divergence, so ");
      const std::string remedy =
        equation.is_incompressible ?
          "; the projection could not remove it, as cells may be too thin" :
        equation.stream_function ?
          "; make the stream function continuous and its flow periodic "
          "where the mesh is, or set Equation/Incompressible = true" :
          "; if it should have none, set Equation/Incompressible = true, and if it has wells or "
          "recharge, declare them in Wells or Equation/Fluid source";
      if (!is_safe(equation.lower_bound) || !is_safe(equation.upper_bound))
        log.warn(cause + "bounds other than 0 may not hold" + remedy);
      else if (!equation.lower_bound || !equation.upper_bound)
        log.warn(cause + "the automatic bounds keep only the sign of the data" + remedy);
    }

    /// A flow solver's velocity has a divergence at our nodes, whether or not the real flow has
    /// one.
    void
    refuse_unexplained_divergence(const ProblemData &problem, const Flow &flow, Log &log)
    {
      constexpr double harmless_divergence = 0.01;

      const std::vector<Expression> velocity = flow.equation.flow_expressions();
      if (!flow.has_divergence() || flow.equation.is_incompressible ||
          problem.parameters.is_given("Equation/Incompressible") ||
          std::none_of(velocity.begin(), velocity.end(), std::mem_fn(&Expression::uses_data)))
        return;

      // What the cells gain or lose, and what they pass on, each summed over the cells.
      const Mesh         &mesh = flow.mesh;
      std::vector<double> sums = {0, 0};
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          double net = 0;
          for (int face = 0; face < mesh.n_faces(cell); ++face)
            {
              net += flow.net_outflow(cell, face);
              sums[1] += std::abs(flow.net_outflow(cell, face)) / 2 *
                         mesh.geometry.relative_width(cell, mesh.is_polyhedral() ? 0 : face / 2);
            }
          sums[0] += std::abs(net);
        }
      mesh.communicator.reduce(sums, MPI_SUM);
      if (sums[0] > harmless_divergence * sums[1])
        log.refuse_new_run(
          velocity[0].origin +
          ": the file's flow has a divergence on these cells, so u would pile up; set "
          "Equation/Incompressible = true, or false if the fluid really compresses");
    }

    void
    warn_of_projection(const ProblemData &problem, const double change, Log &log)
    {
      const std::string start =
        problem.parameters.origin("Equation/Incompressible") + ": changes the flow by ";
      // Wells are often added to a flow that knows nothing of them.
      if (change > surprising_projection && !problem.equations[0].adds_wells_to_flow() &&
          !problem.equations[0].pores_change() && !log.has_warned(start))
        log.warn(start + rounded(100 * change, 3) + "%, which is more than " +
                 rounded(100 * surprising_projection) +
                 "%; check Boundary/Walls, and that the mesh resolves the flow; declare any "
                 "sources of the flow in Wells or Equation/Fluid source");
    }

    void
    warn_of_scaled_outflow(const Flow &flow, Log &log)
    {
      // Beyond this factor, the wells matter more than the flow that decides where their water
      // leaves. Recharge is exempt, since it is meant to feed that flow.
      constexpr double  surprising_factor = 2;
      const std::string start =
        flow.equation.flow_expressions()[0].origin + ": its outflow is multiplied by ";
      if (flow.outflow_factor() > surprising_factor && flow.mesh.element.dim > 1 &&
          std::any_of(flow.equation.wells.begin(), flow.equation.wells.end(),
                      [](const Well &well) { return well.has_totals() && !well.rate.is_zero(); }) &&
          !log.has_warned(start))
        log.warn(start + rounded(flow.outflow_factor(), 3) +
                 " to balance the wells, and all their water leaves where this flow does; to let "
                 "it leave through all open boundaries, leave the velocity out");
    }

    void
    warn_of_conditions_on_axis(const Simulation &simulation, Log &log)
    {
      const Mesh &mesh = simulation.mesh();
      if (!simulation.problem.medium.axisymmetry)
        return;
      std::vector<double> has_area(mesh.n_parts());
      for (const auto &[cell, face] : BoundaryFaces(mesh, [&](const int cell, const int face, int) {
                                        return !mesh.lies_on_axis(cell, face);
                                      }).faces)
        has_area[mesh.across(cell, face).index] = 1;
      mesh.communicator.reduce(has_area, MPI_MAX);
      const Parameters   &parameters = simulation.problem.parameters;
      const BoundaryNames names      = simulation.problem.domain()->boundaries;
      for (const std::string &path : parameters.paths())
        if (const std::string prefix = prefix_of(normalized(path));
            (prefix == value_prefix || prefix == flux_prefix || prefix == transfer_prefix) &&
            !parameters.get(path).empty())
          if (const std::optional<Boundary> boundary = names.find(path.substr(prefix.size()));
              boundary && !boundary->is_periodic &&
              std::none_of(boundary->parts.begin(), boundary->parts.end(),
                           [&](const int part) { return has_area[part] > 0; }))
            log.warn(parameters.origin(path) +
                     ": is never used, since that boundary lies on the axis and has no area");
    }

    void
    warn_of_undrained_source(const Species &one, Log &log)
    {
      if (const double share = one.undrained_share(); share > threshold::noticeable_value)
        {
          const std::string cause =
            one.equation.source.origin + ": " + rounded(100 * share, 2) +
            "% of it falls on nodes without flow or reaction, where no steady value exists; ";
          if (share > threshold::missed_total)
            log.refuse_new_run(cause + "add a diffusivity, or refine the mesh there");
          else
            log.warn(cause + "that part is left out, and those nodes follow their cells");
        }
    }

    std::string
    describe_seen_part(const Survey &survey)
    {
      const std::string whole       = survey.background == 0 ? "its total" :
                                                               "what stands out from its background of " +
                                                           rounded(survey.background);
      const bool        is_too_much = survey.seen > survey.total.upper;
      const double share = survey.seen / (is_too_much ? survey.total.upper : survey.total.lower);
      if (share < threshold::noticeable_value)
        return "nothing of " + whole;
      return (is_too_much ? "at least " : "at most ") +
             (share < 2 ? rounded(100 * share, 3) + "% of " : rounded(share, 3) + " times ") +
             whole;
    }

    /// `has_total` says that the datum is right in the cell's mean, even if its integral is not. A
    /// total that is off by half is refused, unless the case has asked for the nodes' own values.
    /// Less is an ordinary error of a coarse mesh.
    void
    warn_of_survey(DatumSurvey        found,
                   const std::string &whose,
                   const bool         has_total,
                   const bool         keeps_totals,
                   Log               &log)
    {
      const double      missed = threshold::missed_total * found.scale;
      const std::string start =
        found.datum.origin + ": is too small for the cells that hold it" + whose + ", ";
      if (found.survey.error() <= missed || log.has_warned(start))
        return;
      const bool        is_within_cells = found.survey.error() > spread_total * found.scale;
      const std::string remedy          = "; refine the mesh there, or raise Adaptivity/Levels";
      found.survey.seen                 = found.survey.taken;
      if (found.survey.error() > missed && !has_total)
        {
          const std::string cause =
            start + "so the nodes see " + describe_seen_part(found.survey) + remedy;
          if (keeps_totals && found.survey.error() > found.scale / 2)
            log.refuse_new_run(cause);
          else
            log.warn(cause);
        }
      else if (is_within_cells)
        log.warn(start +
                 "so it is spread over them with its true total, and the values near and behind it "
                 "are rough" +
                 remedy);
    }

    void
    warn_of_small_data(const Simulation &simulation, Log &log)
    {
      // The survey knows only the cells that are images of a cube.
      if (simulation.mesh().is_polyhedral())
        return;

      // An adaptive mesh has seen only the time of its first step.
      const ProblemData &problem = simulation.problem;
      const double       now     = simulation.state().last.time;
      const Range        times   = {now,
                           problem.time.mode == Mode::transient && !problem.adaptivity.moves() ?
                                      problem.time.end :
                                      now};
      for (int k = 0; k < problem.n_components(); ++k)
        {
          const Species        &one      = simulation.species()[k];
          const ScalarEquation &equation = one.equation;
          const std::string     whose =
            problem.species.empty() ? "" : " in the species " + problem.component_name(k);
          for (DatumSurvey &found : survey_supplies(equation, one.carrier.flow, times,
                                                    simulation.states()[k].negligible_variation()))
            warn_of_survey(std::move(found), whose, false, problem.keeps_totals, log);

          std::vector<const Expression *> others = {&equation.reaction, &equation.diffusivity,
                                                    &problem.medium.porosity_of(k)};
          if (problem.time.mode == Mode::transient && now == 0)
            others.push_back(&equation.initial_condition);
          for (const Expression *datum : others)
            if ((datum->formula->variables & Formula::integrated_bit) != 0)
              for (DatumSurvey &found :
                   survey_in_cells(*datum, one.carrier.flow.mesh,
                                   datum == &equation.initial_condition ? Range{0, 0} : times))
                warn_of_survey(std::move(found), whose, datum == &equation.diffusivity,
                               problem.keeps_totals, log);
        }
    }

    void
    refuse_holding_without_cells(const Simulation &simulation)
    {
      const Mesh &mesh = simulation.mesh();
      for (const ScalarEquation &equation : simulation.problem.equations)
        if (const Expression &where = equation.held_where;
            equation.holds_cells() && !where.depends_on_time() &&
            simulation.problem.parameters.is_given("Equation/Held where"))
          {
            std::vector<double> is_held;
            mesh.communicator.together(
              [&] { is_held = Sampler(where, mesh.centres()).finite_values(0); });
            if (!mesh.communicator.any(largest_magnitude(is_held.data(), is_held.size()) > 0))
              throw where.error("is 0 at the centres of all cells, so nothing would be held; widen "
                                "it, or use finer cells");
          }
    }
  } // namespace

  void
  advise_on_step(const PendingStep &step, Log &log)
  {
    if (std::any_of(step.by_species.begin(), step.by_species.end(),
                    std::mem_fn(&StepStatistics::has_opposed_bound)))
      log.warn("a source, or a flow with divergence, drives the solution past "
               "Limiter/Lower bound or Limiter/Upper bound; the limiter holds it there, "
               "and moves the excess to other cells or out through the fixed values; use "
               "'auto' unless the true solution keeps these bounds");
  }

  void
  advise_on_flow(const ProblemData               &problem,
                 const Flow                      &flow,
                 const std::vector<SpeciesState> &states,
                 const RunState                  &run,
                 Log                             &log)
  {
    warn_of_leaking_walls(problem, flow, log);
    warn_of_projection(problem, run.projection_change, log);
    warn_of_scaled_outflow(flow, log);
    for (const SpeciesState &one : states)
      warn_of_divergence(one, log);
  }

  void
  advise_at_start(const Simulation &simulation, Log &log)
  {
    refuse_unexplained_divergence(simulation.problem, simulation.flow(), log);
    advise_on_inflow_at_start(simulation, log);
    warn_of_conditions_on_axis(simulation, log);
    if (!simulation.problem.adaptivity.moves())
      warn_of_small_data(simulation, log);
    for (const Species &one : simulation.species())
      warn_of_undrained_source(one, log);
    refuse_holding_without_cells(simulation);
    if (simulation.problem.limiter == LimiterType::scaling)
      warn_of_scaling(simulation, log);
    advise_on_flow(simulation.problem, simulation.flow(), simulation.states(), simulation.state(),
                   log);
  }

  void
  advise_after_steps(const Simulation &simulation, Log &log)
  {
    if (simulation.flow().depends_on_time())
      refuse_unexplained_divergence(simulation.problem, simulation.flow(), log);
    advise_on_flow(simulation.problem, simulation.flow(), simulation.states(), simulation.state(),
                   log);
    advise_on_inflow_after_steps(simulation, log);
    if (simulation.problem.adaptivity.moves() && simulation.state().last.step == 1)
      warn_of_small_data(simulation, log);
    if (simulation.is_running())
      return;
    if (const std::uint64_t refused = simulation.state().control.refused_steps;
        refused > 0 && !simulation.problem.time.tolerance && !simulation.problem.time.follows_cfl &&
        simulation.status() == Simulation::Status::finished)
      log.warn(simulation.problem.parameters.origin(
                 simulation.problem.time.step ? "Time/Time step" : "Time/CFL") +
               ": the solver failed in " + counted(refused, "step") +
               ", and shorter ones were taken");
    const std::uint64_t lost   = simulation.state().out_of_bounds_cells;
    double              excess = 0;
    for (const SpeciesState &one : simulation.states())
      excess = std::max(excess, excess_over(one.bounds(), one.record.run_values) /
                                  one.record.run_values.magnitude());
    if (lost > 0 && simulation.problem.limiter != LimiterType::none &&
        !(excess > 0 && excess < threshold::negligible_excess))
      log.warn(counted(lost, "cell") +
               ", summed over the steps, held too much or too little mass for the bounds; the "
               "limiter kept the mass and let them leave the bounds");
  }
} // namespace leeward
