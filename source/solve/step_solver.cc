#include "solve/kernel_choice.h"
#include "solve/step_solver.h"

namespace leeward
{
  std::unique_ptr<StepSolver>
  StepSolver::create(const Mesh           &mesh,
                     const SolverSettings &settings,
                     const Kernels        &kernels,
                     const bool            limit,
                     SweepCounters        &counters,
                     const bool            is_solved_whole,
                     const bool            has_laws)
  {
    const CellKernels cell_kernels = cell_kernels_for(settings.instruction_set, kernels.lanes,
                                                      mesh.element.dim, mesh.element.degree);
    const SolverSetup setup        = {mesh, settings, kernels, cell_kernels, limit, counters};
    if (has_laws && is_solved_whole)
      return make_newton_solver(setup);
    if (settings.method == SolverMethod::trilinos)
      return make_trilinos_solver(setup);
    if (is_solved_whole)
      return make_diffusion_solver(setup);
    if (settings.method == SolverMethod::gmres)
      return make_gmres_solver(setup);
    return make_sweep_solver(setup);
  }
} // namespace leeward
