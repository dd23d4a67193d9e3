#include "scheme/matrix_free_operator.h"
#include "solve/krylov_solvers.h"

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/solver_gmres.h>

namespace leeward
{
  namespace
  {
    using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

    struct LinearMap
    {
      std::function<void(const double *, double *)> apply;

      void
      vmult(Vector &result, const Vector &vector) const
      {
        apply(vector.begin(), result.begin());
      }
    };

    /// For a step without diffusion: deal.II's GMRES on the matrix-free operator, with the sweep as
    /// its preconditioner.
    class GmresSolver : public KrylovSolver
    {
    public:
      using KrylovSolver::KrylovSolver;

    private:
      void
      prepare_operator(const Schedule &schedule) override
      {
        matrix->prepare(*system);
        sweep.emplace(*system, schedule, settings, kernels, counters);
        residual.emplace(system->layout, system->n_time_nodes());
        correction.emplace(system->layout, system->n_time_nodes());
      }

      void
      precondition(const double *vector, double *result)
      {
        residual->from_cell_order(*system, vector);
        SweepInput rhs;
        for (int time_node = 0; time_node < system->n_time_nodes(); ++time_node)
          rhs.source[time_node] = residual->fields[time_node].data();
        sweep->load(rhs, {}, {}, *correction);
        sweep->run();
        correction->to_cell_order(*system, result);
      }

      SolveReport
      solve_system(const std::vector<double> &rhs, std::vector<double> &unknowns) override
      {
        Vector b(std::make_shared<dealii::Utilities::MPI::Partitioner>(rhs.size(), 0,
                                                                       mesh.communicator.handle));
        Vector x(b);
        std::copy(rhs.begin(), rhs.end(), b.begin());
        std::copy(unknowns.begin(), unknowns.end(), x.begin());

        const double          norm = euclidean_norm(mesh.communicator, rhs);
        dealii::SolverControl control(settings.maximum_iterations, settings.tolerance * norm, false,
                                      false);
        dealii::SolverGMRES<Vector>::AdditionalData options(krylov_basis_size(*system) + 2,
                                                            /* right_preconditioning */ true);
        options.force_re_orthogonalization = true;
        bool converged                     = true;
        try
          {
            dealii::SolverGMRES<Vector>(control, options)
              .solve(LinearMap{[this](const double *in, double *out) { matrix->apply(in, out); }},
                     x, b,
                     LinearMap{[this](const double *in, double *out) { precondition(in, out); }});
          }
        catch (const dealii::SolverControl::NoConvergence &)
          {
            converged = false;
          }
        std::copy(x.begin(), x.end(), unknowns.begin());
        return {static_cast<int>(control.last_step()), converged, control.last_value() / norm,
                std::isfinite(control.last_value()) ? SolveFailure::too_many_iterations :
                                                      SolveFailure::not_finite};
      }

      std::unique_ptr<MatrixFreeOperator> matrix = MatrixFreeOperator::create(mesh);
      std::optional<Sweep>                sweep;
      std::optional<StepSolution>         residual;
      std::optional<StepSolution>         correction;
    };
  } // namespace

  std::unique_ptr<StepSolver>
  make_gmres_solver(const SolverSetup &setup)
  {
    return std::make_unique<GmresSolver>(setup);
  }
} // namespace leeward
