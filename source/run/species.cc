#include <leeward/run/species.h>
#include <leeward/run/step_length.h>
#include <leeward/solver/kernel_choice.h>
#include <leeward/solver/stagnant_nodes.h>

namespace leeward
{
  namespace
  {
    /// About how many times the flow goes along an axis in one step.
    double
    laps_in_a_step(const Problem &problem, const double velocity, const int axis)
    {
      if (problem.time.mode == Mode::steady)
        return infinity;
      return problem.time.step ?
               *problem.time.step * std::abs(velocity) / problem.grid.length(axis) :
               problem.time.cfl / problem.grid.cells[axis];
    }

    /// Without cycles the ranks form a pipeline, and one pass is exact. With cycles the sweep
    /// repeats anyway, so all ranks sweep at once and then correct, unless the corrections would go
    /// all the way round. In 1D there is little to overlap.
    bool
    is_pipelined(const Problem &problem, const ScalarEquation &equation)
    {
      if (!equation.has_constant_velocity())
        return false;
      double laps = 0;
      for (int axis = 0; axis < problem.grid.dim; ++axis)
        if (problem.grid.periodic[axis] && !equation.velocity[axis].is_zero())
          laps = std::max(laps, laps_in_a_step(problem, equation.velocity[axis].value(), axis));
      return laps == 0 || laps > 1 || problem.grid.dim == 1;
    }

    double
    squared_distance(const Field &a, const Field &b, const Field &weights)
    {
      double sum = 0;
      for (std::size_t i = 0; i < a.size(); ++i)
        sum += weights[i] * (a[i] - b[i]) * (a[i] - b[i]);
      return sum;
    }

    int
    count_lanes(const std::uint8_t lanes)
    {
      return lanes == 0 ? 0 : __builtin_popcount(lanes);
    }
  } // namespace

  Species::Species(const Problem &problem, const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , coefficients(equation, mesh)
    , problem(problem)
    , mesh(mesh)
    , kernels(kernels_for(problem))
    , time_rule(problem.time_degree)
    , solver(StepSolver::create(
        mesh, problem.solver, kernels, problem.limiter == LimiterType::sweep, counters))
  {
    reschedule(coefficients.cell_flows());
    if (problem.limiter == LimiterType::fct)
      fct.emplace(*schedule, problem.solver, kernels, counters);

    std::vector<double> initial(mesh.nodes().size());
    if (problem.time.mode != Mode::steady)
      mesh.communicator.together([&] {
        Sampler sampler(equation.initial_condition, mesh.nodes());
        sampler.evaluate(0, initial.data());
        fit_to_given_bounds(equation, sampler, 0, initial);
      });
    set_values(initial);
    if (problem.time.mode != Mode::steady)
      record.bound_history.data = mesh.communicator.hull(tally().values);
  }

  void
  Species::reschedule(std::vector<CellFlow> flows)
  {
    const std::vector<double> kept = schedule ? values() : std::vector<double>();
    schedule.emplace(mesh, std::move(flows), is_pipelined(problem, equation), kernels.lanes);
    forcing.emplace(equation, *schedule);
    solution.emplace(schedule->layout, time_rule.size);
    state = schedule->layout.make_field();
    if (!kept.empty())
      set_values(kept);
    if (problem.time.mode == Mode::pseudo_time)
      volumes = weighted_volumes(schedule->layout, [](int, int) { return 1.; });
  }

  void
  Species::set_values(const std::vector<double> &values)
  {
    schedule->layout.from_cell_order(values.data(), state);
    kernels.finish({schedule->tables(), state.data(), solution->summaries.data(),
                    bound_tables({-infinity, infinity}), false, nullptr});
  }

  void
  Species::prepare(const double time, const double dt)
  {
    if (prepared_step == std::pair(time, dt))
      return;
    const std::vector<Instant> times = instants_of_step(time_rule.nodes, time, dt);
    coefficients.move_to(times);
    if (equation.flow_depends_on_time())
      if (std::vector<CellFlow> flows = coefficients.cell_flows(); flows != schedule->flows)
        reschedule(std::move(flows));
    record.bound_history.has_divergence =
      coefficients.has_divergence() || record.bound_history.has_divergence;

    if (!prepared_step || prepared_step->second != dt || coefficients.depends_on_time())
      {
        system.emplace(StepSystem{*schedule, coefficients, time_rule, 1 / dt});
        if (problem.time.mode == Mode::steady)
          refuse_still_cells();
        solver->prepare(*system);
        loss.emplace(*system, equation.reaction);
      }
    if (forcing->is_outdated())
      update_forcing(times);
    prepared_step = {time, dt};
  }

  void
  Species::refuse_still_cells() const
  {
    mesh.communicator.together([&] {
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        if (static_cast<int>(system->undetermined_nodes(cell).size()) == mesh.element.n_nodes)
          {
            Point corner = {};
            for (int axis = 0; axis < mesh.grid.dim; ++axis)
              corner[axis] = mesh.coordinate(cell, axis, 0);
            throw problem.parameters.error("Time/Mode",
                                           "the problem has no unique steady state: there is no "
                                           "flow and no reaction in the cell at " +
                                             describe(corner, mesh.grid.dim) +
                                             "; add a reaction, or use transient mode");
          }
    });
  }

  double
  Species::undrained_share() const
  {
    const double undrained = mesh.communicator.sum(forcing->undrained_source);
    return undrained > 0 ? undrained / mesh.communicator.sum(forcing->gross_source) : 0;
  }

  void
  Species::update_forcing(const std::vector<Instant> &times)
  {
    mesh.communicator.together([&] { forcing->move_to(*system, times); });
    Range data = forcing->inflow_range;
    data.include(forcing->equilibrium_range);
    record.bound_history.data.include(mesh.communicator.hull(data));

    unsigned int sides = 0;
    for (int side = 0; side < mesh.element.n_faces(); ++side)
      sides |= schedule->first_inlet_of_side[side + 1] > schedule->first_inlet_of_side[side] ?
                 1U << side :
                 0;
    record.entered_sides |= mesh.communicator.bitwise_or(sides);
  }

  StepTally
  Species::step()
  {
    StepTally result;
    result.solve     = solver->solve(*forcing, state, bounds(), *solution);
    result.mass_gain = forcing->inflow_rate + forcing->source_rate - loss->rate(*solution);
    if (problem.time.mode == Mode::steady)
      extrapolate_stagnant_nodes(*system, kernels,
                                 problem.limiter == LimiterType::sweep ? bounds() :
                                                                         Range{-infinity, infinity},
                                 bounds(), *solution);
    apply_limiter(result);
    result.mass_gain *= system->inverse_dt > 0 ? prepared_step->second : 1;
    if (problem.time.mode == Mode::pseudo_time)
      result.squared_change = squared_distance(state, solution->layers.back(), volumes);
    std::swap(state, solution->layers.back());
    return tally(result);
  }

  void
  Species::apply_limiter(StepTally &result)
  {
    result.used_fct = problem.limiter == LimiterType::fct &&
                      FluxCorrection::is_needed(mesh.communicator, bounds(), *solution);
    if (result.used_fct)
      {

        result.solve.add(fct->apply(*system, *forcing, state, bounds(), *solution));

        // What stays in the box reacts in the same step.
        result.mass_gain += fct->held_at_boundary() * system->inverse_dt /
                            (system->inverse_dt + equation.reaction.value());
      }
    else if (problem.limiter == LimiterType::fct || problem.limiter == LimiterType::scaling)
      kernels.finish({schedule->tables(), solution->layers.back().data(),
                      solution->summaries.data(), bound_tables(bounds()), true, nullptr});
  }

  StepTally
  Species::tally(StepTally result) const
  {
    long double mass = 0;
    for (const BatchSummary &summary : solution->summaries)
      {
        result.values.include(Range{summary.min, summary.max});
        result.means.include(Range{summary.mean_min, summary.mean_max});
        mass += summary.mass;
        result.limited_cells += count_lanes(summary.limited);
        result.out_of_bounds_cells += count_lanes(summary.out_of_bounds);
      }
    result.mass = static_cast<double>(mass);

    // Round-off in the quadrature must not put a mean beyond the values.
    result.means = {std::max(result.means.lower, result.values.lower),
                    std::min(result.means.upper, result.values.upper)};
    return result;
  }

  void
  Species::mark_limited(std::vector<std::uint8_t> &cells) const
  {
    const Layout &layout = schedule->layout;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (contains(solution->summaries[layout.batch_of(cell)].limited, layout.lane_of(cell)))
        cells[cell] = 1;
  }

  double
  Species::largest_on_inflow(const int side) const
  {
    double largest = 0;
    for (int inlet = schedule->first_inlet_of_side[side];
         inlet < schedule->first_inlet_of_side[side + 1]; ++inlet)
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        largest =
          std::max(largest, std::abs(state[schedule->layout.index(
                              schedule->inlets[inlet].cell, mesh.element.face_node(side, k))]));
    return largest;
  }
} // namespace leeward
