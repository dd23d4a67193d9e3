#include <leeward/solver/diffusion_solver.h>
#include <leeward/solver/krylov_solvers.h>
#include <leeward/solver/sweep_solver.h>

namespace leeward
{
  std::unique_ptr<StepSolver>
  StepSolver::create(const Mesh           &mesh,
                     const SolverSettings &settings,
                     const Kernels        &kernels,
                     const bool            limit,
                     SweepCounters        &counters,
                     const bool            diffuses)
  {
    if (settings.method == SolverMethod::gmres)
      return make_gmres_solver(mesh, settings, kernels, counters);
    if (settings.method == SolverMethod::trilinos)
      return make_trilinos_solver(settings, kernels);
    if (diffuses)
      return std::make_unique<DiffusionSolver>(settings, kernels, limit, counters);
    return std::make_unique<SweepSolver>(settings, kernels, limit, counters);
  }
} // namespace leeward
