#include "run/carrier.h"
#include "run/step_length.h"
#include "solve/kernel_choice.h"

#include <cassert>
#include <utility>

namespace leeward
{
  namespace
  {
    /// A plan is made anew once the flow through this part of the cells is no longer as planned.
    constexpr double outdated_plan = 0.01;

    /// One layer of ghosts removes most crossings between ranks, and a second saves another fifth
    /// of the work. A third saves less than it costs.
    constexpr int layers_of_ghosts = 2;

    /// A plan serves as long as it has every face that the flow enters. Faces that it has in vain,
    /// or the wrong way round, cost sweeps, so those must be few.
    bool
    still_serves(const std::vector<CellFlow> &planned, const std::vector<CellFlow> &flows)
    {
      std::size_t n_changed = 0;
      for (std::size_t cell = 0; cell < flows.size(); ++cell)
        {
          if ((flows[cell].enters & ~planned[cell].enters) != 0 ||
              (flows[cell].leaves & ~planned[cell].leaves) != 0)
            return false;
          n_changed += flows[cell] == planned[cell] ? 0 : 1;
        }
      return static_cast<double>(n_changed) <= outdated_plan * static_cast<double>(flows.size());
    }

    bool
    has_same_boundary(const UpwindGraph &planned, const UpwindGraph &graph)
    {
      return planned.inflow.faces == graph.inflow.faces &&
             planned.outflow.faces == graph.outflow.faces;
    }

    /// Without cycles the ranks form a pipeline, and one pass is exact. With cycles the sweep
    /// repeats anyway, so all ranks sweep at once and then correct, unless the corrections would go
    /// all the way round. In 1D there is little to overlap.
    bool
    suits_a_pipeline(const ProblemData &problem, const Flow &flow)
    {
      if (!flow.uniform_velocity() || flow.mesh.hanging.exist || problem.has_whole_solves())
        return false;
      const Mesh  &mesh = flow.mesh;
      const double dt   = problem.time.mode == Mode::steady ? infinity :
                          problem.time.step && !problem.time.tolerance ?
                                                              *problem.time.step :
                                                              problem.time.cfl / flow.largest_rate();
      double       laps = 0;
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        if (const double speed = std::abs((*flow.uniform_velocity())[axis]);
            problem.grid.periodic[axis] && speed > 0)
          laps = std::max(laps, dt * speed / mesh.pores.mean_porosity /
                                  mesh.geometry.extent.length(axis));
      return laps == 0 || laps > 1 || mesh.element.dim == 1;
    }

    /// How many cells deep the ranks may overlap. Only the SIMD kernels for variable coefficients
    /// can solve ghosts, and a uniform flow on a box has no zigzag to cure.
    int
    overlap_depth(const ProblemData &problem, const Flow &flow)
    {
      const bool sweeps_linearly = problem.solver.method == SolverMethod::automatic &&
                                   !problem.has_laws() &&
                                   !std::all_of(problem.equations.begin(), problem.equations.end(),
                                                std::mem_fn(&ScalarEquation::is_solved_whole));
      if (flow.mesh.communicator.size == 1 || flow.uniform_velocity() || !sweeps_linearly)
        return 0;
      return layers_of_ghosts;
    }
  } // namespace

  Carrier::Carrier(const ProblemData &problem, const ScalarEquation &equation, const Mesh &mesh)
    : kernels(kernels_for(problem))
    , time_rule(problem.time_degree)
    , flow(equation, mesh)
    , is_pipelined(suits_a_pipeline(problem, flow))
    , halo(mesh, overlap_depth(problem, flow))
    , plan(std::make_shared<Schedule>(flow, flow.cell_flows(), halo, is_pipelined, kernels.lanes))
  {
  }

  void
  Carrier::move_to(const double time, const double dt)
  {
    assert(dt > 0);
    if (!flow.depends_on_time() || sampled_step == std::pair(time, dt))
      return;
    const bool                 has_sampled = std::exchange(sampled_step, std::nullopt).has_value();
    const std::vector<Instant> instants    = instants_of_step(time_rule.nodes, time, dt);
    if (flow.pores_change())
      flow.move_pores(time_rule, instants, time, dt);
    if (flow.move_to(instants) || !has_sampled)
      if (std::vector<CellFlow> flows = flow.cell_flows(); flow.mesh.communicator.any(
            !still_serves(plan->graph.cells, flows) ||
            (flow.mesh.is_polyhedral() && !has_same_boundary(plan->graph, {flow, flows}))))
        plan =
          std::make_shared<Schedule>(flow, std::move(flows), halo, is_pipelined, kernels.lanes);
    if (flow.pores_change())
      plan->layout.weigh_by(flow.pores(time_rule.size - 1));
    sampled_step = {time, dt};
  }
} // namespace leeward
