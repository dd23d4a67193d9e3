#pragma once

#include "solve/step_solver.h"

namespace leeward
{
  /// For a step with nonlinear laws and diffusion (doc/method.md, "Nonlinear laws"): Newton's
  /// method, from a sweep without the diffusion, and with GMRES and the Preconditioner for its
  /// linear systems.
  std::unique_ptr<StepSolver>
  make_newton_solver(const Mesh           &mesh,
                     const SolverSettings &settings,
                     const Kernels        &kernels,
                     bool                  limit,
                     SweepCounters        &counters);
} // namespace leeward
