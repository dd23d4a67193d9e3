#include "base/thresholds.h"
#include "solve/krylov_solvers.h"

#include <Eigen/Core>

namespace leeward
{
  void
  KrylovSolver::prepare(const StepSystem &step, const Schedule &schedule)
  {
    system.emplace(step);
    finisher.emplace(step, kernels, limit);
    prepare_operator(schedule);
  }

  int
  krylov_basis_size(const StepSystem &system)
  {
    // As many vectors as fit into 80 MB on a rank, within limits.
    constexpr std::uint64_t budget_in_values = 10000000;
    const Mesh             &mesh             = system.mesh();
    const std::uint64_t     per_rank =
      mesh.n_global_cells() * system.unknowns_per_cell() / mesh.communicator.size;
    return static_cast<int>(std::clamp<std::uint64_t>(budget_in_values / (per_rank + 1), 20, 300));
  }

  double
  euclidean_norm(const Communicator &communicator, const std::vector<double> &vector)
  {
    // Beyond this range, the squares need scaling.
    constexpr double smallest_plain_norm = 1e-140;

    const Eigen::Map<const Eigen::VectorXd> own(vector.data(),
                                                static_cast<Eigen::Index>(vector.size()));
    const double                            plain = std::sqrt(communicator.sum(own.squaredNorm()));
    if (plain > smallest_plain_norm && plain < 1 / smallest_plain_norm)
      return plain;
    const double size = std::max(communicator.max(largest_magnitude(vector.data(), vector.size())),
                                 std::numeric_limits<double>::min());
    return size * std::sqrt(communicator.sum((own * (1 / size)).squaredNorm()));
  }

  SolveReport
  KrylovSolver::solve(const StepData &data, StepSolution &solution)
  {
    const StepBalance::Data sums = finisher->balance.data_of(data);
    std::vector<double>     rhs  = data.forcing.right_hand_side(*system, data.old);
    std::vector<double>     unknowns(rhs.size());

    SolveReport report;
    if (const double size = mesh.communicator.max(largest_magnitude(rhs.data(), rhs.size()));
        size > threshold::vanishing_value)
      {
        unknowns = system->at_all_time_nodes(data.old);
        finisher->balance.set_weak_means(&sums, unknowns.data());

        // The libraries square the entries, and hold some results against fixed numbers.
        unit = std::exp2(std::ilogb(size));
        for (std::vector<double> *vector : {&rhs, &unknowns})
          for (double &value : *vector)
            value *= 1 / unit;
        report = solve_system(rhs, unknowns);
        for (double &value : unknowns)
          value *= unit;
      }
    finisher->finish(data, sums, settings.tolerance, std::move(unknowns), solution, report);
    return report;
  }
} // namespace leeward
