#include "base/thresholds.h"
#include "scheme/batch/simd.h"
#include "scheme/matrix_free_operator.h"
#include "solve/krylov/gmres.h"
#include "solve/krylov/preconditioner.h"
#include "solve/krylov_solvers.h"

namespace leeward
{
  namespace
  {
    /// One cycle of GMRES aims no lower than this, since its recurrence then follows round-off.
    constexpr double finest_gmres_cycle = 1e-11;

    /// GMRES aims this much below the tolerance, so that the true residual meets it too.
    constexpr double margin = 0.8;

    /// For a step with diffusion. Solves for the change of u by GMRES, on the cell kernels or, for
    /// Solver/Method = gmres, on the matrix-free operator. With the Preconditioner on the left, the
    /// residual is an estimate of the error, in the units of u. Whenever a cycle of GMRES reaches
    /// its aim, the residual is taken from the matrix-free operator, and the solve goes on until
    /// that one is small.
    class DiffusionSolver : public KrylovSolver
    {
    public:
      using KrylovSolver::KrylovSolver;

    private:
      void
      prepare_operator(const Schedule &) override
      {
        coupled.reset();
        coupled.emplace(CoupledSystem::of_step(*system, workspace));
        definition->prepare(*system);
        if (!preconditioner || !preconditioner->serves(*system, *coupled))
          preconditioner.emplace(*system, *coupled);
      }

      /// Calls work(index, mass) for each unknown.
      template <typename Work>
      void
      for_each_row(const Work &work) const
      {
        const std::size_t n_nodes = mesh.element.n_nodes;
        for (std::size_t first = 0, row = 0; first < workspace.masses.size(); first += n_nodes)
          for (int time_node = 0; time_node < system->n_time_nodes(); ++time_node, row += n_nodes)
            for (std::size_t node = 0; node < n_nodes; ++node)
              work(row + node, workspace.masses[first + node]);
      }

      /// The product with the matrix, whose rows are not divided by the masses.
      void
      multiply(const bool by_definition, const double *vector, double *product) const
      {
        if (!by_definition && settings.method != SolverMethod::gmres)
          return coupled->apply(vector, product);
        definition->apply(vector, product);
        for_each_row([&](const std::size_t row, const double mass) { product[row] *= mass; });
      }

      void
      precondition(double *vector)
      {
        preconditioner->apply(vector);
        finisher->balance.set_weak_means(nullptr, vector);
      }

      /// Returns the norm of the estimate.
      double
      estimate_error(const bool                 by_definition,
                     const std::vector<double> &rhs,
                     const std::vector<double> &unknowns,
                     std::vector<double>       &error)
      {
        multiply(by_definition, unknowns.data(), error.data());
        for_each_row([&](const std::size_t row, const double mass) {
          error[row] = mass * rhs[row] - error[row];
        });
        precondition(error.data());
        return euclidean_norm(mesh.communicator, error);
      }

      SolveReport
      solve_system(const std::vector<double> &rhs, std::vector<double> &unknowns) override
      {
        [[maybe_unused]] const FlushDenormals flush;
        const Gmres::Operator preconditioned = [this](const double *vector, double *product) {
          multiply(false, vector, product);
          precondition(product);
        };

        std::vector<double> correction(rhs.size());
        double              error  = estimate_error(false, rhs, unknowns, correction);
        double              change = error;
        double              size   = euclidean_norm(mesh.communicator, unknowns);
        SolveReport         report;
        for (StopRule rule(settings.maximum_iterations, 0);;)
          {
            report.relative_residual = error == 0 ? 0 : error / change;
            const double target =
              std::max(settings.tolerance * change, threshold::rounded_solution * size);
            const StopRule::Outcome outcome =
              rule.after(report.iterations, error,
                         {target,
                          std::max(StopRule::tolerances_of_round_off * target,
                                   threshold::amplified_round_off * size),
                          0});
            if (outcome != StopRule::Outcome::go_on)
              return report.after(outcome);

            for (double &value : correction)
              value /= error;
            const double         aim   = std::max(margin * target / error, finest_gmres_cycle);
            const Gmres::Outcome cycle = gmres.solve(
              preconditioned, aim,
              std::min(krylov_basis_size(*system), settings.maximum_iterations - report.iterations),
              correction);
            for (std::size_t i = 0; i < unknowns.size(); ++i)
              unknowns[i] += error * correction[i];
            const bool is_first_cycle = report.iterations == 0;
            if (is_first_cycle)
              change = std::min(change, error * euclidean_norm(mesh.communicator, correction));
            report.iterations += cycle.iterations;
            size = euclidean_norm(mesh.communicator, unknowns);

            const double expected = cycle.residual * error;
            error = estimate_error(cycle.residual <= aim, rhs, unknowns, correction);

            // The first estimate came from the kernels, whose round-off is not the definition's.
            if (is_first_cycle || error <= 2 * expected)
              rule.note_progress();
          }
      }

      KrylovWorkspace                     workspace{mesh, cell_kernels};
      std::unique_ptr<MatrixFreeOperator> definition = MatrixFreeOperator::create(mesh);
      Gmres                               gmres{mesh.communicator, cell_kernels};
      std::optional<CoupledSystem>        coupled;
      std::optional<Preconditioner>       preconditioner;
    };
  } // namespace

  std::unique_ptr<StepSolver>
  make_diffusion_solver(const SolverSetup &setup)
  {
    return std::make_unique<DiffusionSolver>(setup);
  }
} // namespace leeward
