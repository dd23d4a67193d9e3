#include <leeward/base/thresholds.h>
#include <leeward/limiter/bounds.h>
#include <leeward/solver/krylov_solvers.h>

#include <numeric>

namespace leeward
{
  void
  KrylovSolver::prepare(const StepSystem &step)
  {
    system.emplace(step);
    prepare_operator();
  }

  int
  KrylovSolver::basis_size() const
  {
    const Mesh         &mesh = system->mesh();
    const std::uint64_t per_rank =
      mesh.n_global_cells() * system->unknowns_per_cell() / mesh.communicator.size;
    return static_cast<int>(std::clamp<std::uint64_t>(10000000 / (per_rank + 1), 20, 300));
  }

  void
  KrylovSolver::to_layers(const double *vector, std::vector<Field> &layers) const
  {
    for (std::size_t layer = 0; layer < layers.size(); ++layer)
      system->schedule.layout.from_cell_order(vector + layer * system->mesh().element.n_nodes,
                                              layers[layer], system->unknowns_per_cell());
  }

  void
  KrylovSolver::from_layers(const std::vector<Field> &layers, double *vector) const
  {
    for (std::size_t layer = 0; layer < layers.size(); ++layer)
      system->schedule.layout.to_cell_order(layers[layer],
                                            vector + layer * system->mesh().element.n_nodes,
                                            system->unknowns_per_cell());
  }

  SolveReport
  KrylovSolver::solve(const Forcing &forcing,
                      const Field   &old,
                      const Range   &bounds,
                      StepSolution  &solution)
  {
    const Communicator &communicator = system->mesh().communicator;
    std::vector<double> rhs          = forcing.right_hand_side(*system, old);
    std::vector<double> unknowns(rhs.size());
    Range               rhs_range;
    for (const double value : rhs)
      rhs_range.include(value);

    SolveReport report;
    if (const double size = communicator.hull(rhs_range).magnitude();
        size > threshold::vanishing_value)
      {
        for (std::size_t layer = 0; layer < solution.layers.size(); ++layer)
          system->schedule.layout.to_cell_order(
            old, unknowns.data() + layer * system->mesh().element.n_nodes,
            system->unknowns_per_cell());

        // The libraries square the entries, and hold some results against fixed numbers.
        const double unit = std::exp2(std::ilogb(size));
        for (std::vector<double> *vector : {&rhs, &unknowns})
          for (double &value : *vector)
            value /= unit;
        const double norm = std::sqrt(
          communicator.sum(std::transform_reduce(rhs.begin(), rhs.end(), rhs.begin(), 0.)));
        report = solve_system(rhs, settings.tolerance * norm, unknowns);
        report.relative_residual /= norm;
        for (double &value : unknowns)
          value *= unit;
      }
    if (system->diffusion != nullptr)
      solution.on_fixed_faces =
        traces_on_fixed_faces(*system->diffusion, system->layers(), unknowns);
    to_layers(unknowns.data(), solution.layers);
    kernels.finish({system->schedule.tables(), solution.layers.back().data(),
                    solution.summaries.data(), bound_tables(bounds), false, nullptr});
    return report;
  }
} // namespace leeward
