#include <leeward/base/thresholds.h>
#include <leeward/scheme/assembled_operator.h>
#include <leeward/solver/krylov_solvers.h>

#include <AztecOO.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Vector.h>
#include <Ifpack.h>

#include <sstream>

namespace leeward
{
  namespace
  {
    class TrilinosSolver : public KrylovSolver
    {
    public:
      using KrylovSolver::KrylovSolver;

    private:
      void
      prepare_operator(const Schedule &) override
      {
        preconditioner.reset();
        assembled.emplace(*system);
        Epetra_Vector weights(assembled->matrix->RowMap(), false);
        for_each_unknown([&](const std::size_t i, const int row) { weights[row] = weight_of(i); });
        assembled->matrix->LeftScale(weights);

        // With the cells in sweep order, this much fill makes ILU all but an exact sweep. With
        // diffusion it is never exact, and more fill does not pay.
        const int tensor_axes = system->mesh().element.dim + (system->n_time_nodes() > 1 ? 1 : 0);
        Teuchos::ParameterList options;
        options.set("fact: level-of-fill",
                    system->diffusion != nullptr ? 1 : std::max(2, 2 * tensor_axes - 2));
        preconditioner.reset(Ifpack::Create(Ifpack::ILU, assembled->matrix.get(), 0, true));
        const bool has_failed = preconditioner->SetParameters(options) != 0 ||
                                preconditioner->Initialize() != 0 || preconditioner->Compute() != 0;
        if (system->mesh().communicator.any(has_failed))
          throw Error("Trilinos could not factorise the matrix; use Solver/Method = auto");
      }

      /// A row on the axis has been divided by next to no mass, and would drown all the others.
      double
      weight_of(const std::size_t index) const
      {
        const Mesh &mesh = system->mesh();
        const auto  cell = static_cast<int>(index / system->unknowns_per_cell());
        const auto  node = static_cast<int>(index % mesh.element.n_nodes);
        return mesh.thickness.is_weightless(cell, node) ? mesh.pores.density(cell, node) : 1;
      }

      /// Calls work(index in cell order, row) for each unknown.
      template <typename Work>
      void
      for_each_unknown(const Work &work) const
      {
        int row = 0;
        for (const std::size_t cell : assembled->cells)
          for (std::size_t size = system->unknowns_per_cell(), i = cell * size;
               i < (cell + 1) * size; ++i)
            work(i, row++);
      }

      SolveReport
      solve_system(const std::vector<double> &rhs, std::vector<double> &unknowns) override
      {
        Epetra_Vector b(assembled->matrix->RowMap(), false);
        Epetra_Vector x(b.Map(), false);
        for_each_unknown([&](const std::size_t i, const int row) {
          b[row] = weight_of(i) * rhs[i];
          x[row] = unknowns[i];
        });

        // With diffusion the tolerance is relative to the change, which is therefore the unknown. A
        // plain residual then says little of the error in a poor conductor, so it goes to
        // round-off.
        const Epetra_Vector whole_rhs = b;
        Epetra_Vector       start(b.Map());
        if (system->diffusion != nullptr)
          {
            start = x;
            x.PutScalar(0);
            assembled->matrix->Multiply(false, start, b);
            b.Update(1, whole_rhs, -1);
          }
        const double norm = length_of(b);
        const double tolerance =
          norm * (system->diffusion != nullptr ?
                    std::min(settings.tolerance, threshold::sweep_tolerance) :
                    settings.tolerance);
        if (norm == 0)
          return {};

        std::ostringstream discarded;
        AztecOO            solver(assembled->matrix.get(), &x, &b);
        solver.SetPrecOperator(preconditioner.get());
        solver.SetOutputStream(discarded);
        solver.SetErrorStream(discarded);
        solver.SetAztecOption(AZ_solver, AZ_gmres);
        solver.SetAztecOption(AZ_kspace, basis_size());
        solver.SetAztecOption(AZ_conv, AZ_noscaled);
        solver.SetAztecOption(AZ_output, AZ_none);
        solver.SetAztecOption(AZ_diagnostics, AZ_none);

        // AztecOO's status speaks of its recurrence, which can drift far from the true residual.
        // A restart mends that, unless round-off is the cause.
        SolveReport report = {0, false, infinity};
        for (double before = infinity;
             !report.converged && report.iterations < settings.maximum_iterations;
             before = report.relative_residual)
          {
            solver.Iterate(settings.maximum_iterations - report.iterations, tolerance);
            report.iterations += solver.NumIters();
            const double residual    = true_residual(x, b);
            report.relative_residual = residual;
            report.converged         = residual <= tolerance || residual <= round_off(x, b);
            if (!(residual < before / 2))
              break;
          }
        report.converged =
          report.converged || report.relative_residual <= threshold::stalled_tolerances * tolerance;
        report.failure =
          !std::isfinite(report.relative_residual)        ? SolveFailure::not_finite :
          report.iterations < settings.maximum_iterations ? SolveFailure::round_off :
                                                            SolveFailure::too_many_iterations;
        report.relative_residual /= norm;
        for_each_unknown(
          [&](const std::size_t i, const int row) { unknowns[i] = start[row] + x[row]; });
        return report;
      }

      double
      true_residual(const Epetra_Vector &x, const Epetra_Vector &b) const
      {
        Epetra_Vector residual(b.Map(), false);
        assembled->matrix->Multiply(false, x, residual);
        residual.Update(1, b, -1);
        return length_of(residual);
      }

      /// The largest true residual that round-off can explain. A solution that has blown up must
      /// not excuse its own residual.
      double
      round_off(const Epetra_Vector &x, const Epetra_Vector &b) const
      {
        return std::min(threshold::rounded_residual * assembled->matrix->NormInf() * length_of(x),
                        threshold::largest_rounded_residual * length_of(b));
      }

      static double
      length_of(const Epetra_Vector &vector)
      {
        double norm = 0;
        vector.Norm2(&norm);
        return norm;
      }

      std::optional<AssembledOperator>       assembled;
      std::unique_ptr<Ifpack_Preconditioner> preconditioner;
    };
  } // namespace

  std::unique_ptr<StepSolver>
  make_trilinos_solver(const SolverSettings &settings, const Kernels &kernels, const bool limit)
  {
    return std::make_unique<TrilinosSolver>(settings, kernels, limit);
  }
} // namespace leeward
