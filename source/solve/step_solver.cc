#include "solve/krylov_solvers.h"
#include "solve/newton/newton_solver.h"
#include "solve/sweep/sweep_solver.h"

namespace leeward
{
  std::unique_ptr<StepSolver>
  StepSolver::create(const Mesh           &mesh,
                     const SolverSettings &settings,
                     const Kernels        &kernels,
                     const bool            limit,
                     SweepCounters        &counters,
                     const bool            diffuses,
                     const bool            has_laws)
  {
    if (has_laws && diffuses)
      return make_newton_solver(mesh, settings, kernels, limit, counters);
    if (settings.method == SolverMethod::trilinos)
      return make_trilinos_solver(settings, kernels, limit);
    if (diffuses)
      return make_diffusion_solver(mesh, settings, kernels, limit);
    if (settings.method == SolverMethod::gmres)
      return make_gmres_solver(mesh, settings, kernels, limit, counters);
    return std::make_unique<SweepSolver>(settings, kernels, limit, counters);
  }
} // namespace leeward
