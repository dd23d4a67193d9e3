#include "base/thresholds.h"
#include "scheme/singular_block.h"
#include "solve/krylov/coarse_matrix.h"
#include "solve/krylov_solvers.h"

#include <AztecOO.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <Ifpack.h>

#include <sstream>

namespace leeward
{
  namespace
  {
    /// A true residual below this, relative to the terms of its rows, is round-off too, as long as
    /// it is also small against the right-hand side.
    constexpr double rounded_residual         = 4 * threshold::epsilon;
    constexpr double largest_rounded_residual = 1e-8;

    /// For any step: AztecOO's GMRES on the assembled matrix, with Ifpack's ILU.
    class TrilinosSolver : public KrylovSolver
    {
    public:
      using KrylovSolver::KrylovSolver;

    private:
      void
      prepare_operator(const Schedule &) override
      {
        preconditioner.reset();
        assemble();

        // With the cells in sweep order, this much fill makes ILU all but an exact sweep. With
        // diffusion it is never exact, and more fill does not pay.
        const int tensor_axes = mesh.element.dim + (system->n_time_nodes() > 1 ? 1 : 0);
        Teuchos::ParameterList options;
        options.set("fact: level-of-fill",
                    system->diffusion != nullptr ? 1 : std::max(2, 2 * tensor_axes - 2));
        preconditioner.reset(Ifpack::Create(Ifpack::ILU, matrix.get(), 0, true));
        const bool has_failed = preconditioner->SetParameters(options) != 0 ||
                                preconditioner->Initialize() != 0 || preconditioner->Compute() != 0;
        if (mesh.communicator.any(has_failed))
          throw Error("Trilinos could not factorise the matrix; use Solver/Method = auto");
      }

      /// The matrix is the coarse one of a space that has all functions of all cells. Its rows are
      /// in sweep order, so it is block lower triangular but for the lagged faces and diffusion.
      void
      assemble()
      {
        const int                     size         = system->unknowns_per_cell();
        const int                     n_time_nodes = system->n_time_nodes();
        const int                     first = mesh.communicator.sum_before(mesh.n_cells() * size);
        std::vector<std::vector<int>> columns(system->n_unknowns());
        std::vector<std::vector<double>> values(columns.size());
        KrylovWorkspace                  workspace(mesh, cell_kernels);
        workspace.follow(*system);
        assemble_coarse_matrix(
          CoupledSystem::of_step(*system, workspace),
          CoarseSpace(mesh, std::vector(mesh.n_cells(), (1U << mesh.element.dim) - 1)), infinity,
          [&](const int row, const int column, const double value) {
            if (value == 0 && row != column)
              return;
            columns[row - first].push_back(column);
            values[row - first].push_back(value / workspace.masses[(row - first) / n_time_nodes]);
          });
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          if (!system->stagnant_nodes(cell).empty())
            complete_block(first + cell * size, &columns[cell * size], &values[cell * size]);

        const std::vector<int> &slots = system->layout.cell_in_slot;
        cells.clear();
        std::remove_copy(slots.begin(), slots.end(), std::back_inserter(cells), Layout::empty);
        std::vector<int> rows;
        for (const int cell : cells)
          for (int i = 0; i < size; ++i)
            rows.push_back(first + cell * size + i % mesh.element.n_nodes * n_time_nodes +
                           i / mesh.element.n_nodes);
        matrix = std::make_unique<Epetra_CrsMatrix>(
          Copy,
          Epetra_Map(-1, static_cast<int>(rows.size()), rows.data(), 0,
                     Epetra_MpiComm(mesh.communicator.handle)),
          0);
        for_each_unknown([&](const std::size_t i, const int row) {
          std::vector<double> entries = std::move(values[rows[row] - first]);
          for (double &entry : entries)
            entry *= weight_of(i);
          matrix->InsertGlobalValues(rows[row], static_cast<int>(entries.size()), entries.data(),
                                     columns[rows[row] - first].data());
        });
        matrix->FillComplete();
      }

      /// Adds to the rows of a cell what completed_block() adds. Only a steady system needs that.
      void
      complete_block(const int first, std::vector<int> *columns, std::vector<double> *values) const
      {
        const int           size = system->unknowns_per_cell();
        std::vector<double> block(std::size_t(size) * size);
        for (int row = 0; row < size; ++row)
          for (std::size_t k = 0; k < columns[row].size(); ++k)
            if (const int column = columns[row][k] - first; column >= 0 && column < size)
              block[row * size + column] += values[row][k];
        const std::vector<double> completed = completed_block(block, mesh.element);
        for (int i = 0; i < size * size; ++i)
          if (completed[i] != block[i])
            {
              columns[i / size].push_back(first + i % size);
              values[i / size].push_back(completed[i] - block[i]);
            }
      }

      /// A row on the axis has been divided by next to no mass, and would drown all the others.
      double
      weight_of(const std::size_t index) const
      {
        const auto cell = static_cast<int>(index / system->unknowns_per_cell());
        const auto node = static_cast<int>(index % mesh.element.n_nodes);
        return mesh.thickness.is_weightless(cell, node) ? mesh.pores.density(cell, node) : 1;
      }

      /// Calls work(index in cell order, row) for each unknown.
      template <typename Work>
      void
      for_each_unknown(const Work &work) const
      {
        int row = 0;
        for (const std::size_t cell : cells)
          for (std::size_t size = system->unknowns_per_cell(), i = cell * size;
               i < (cell + 1) * size; ++i)
            work(i, row++);
      }

      SolveReport
      solve_system(const std::vector<double> &rhs, std::vector<double> &unknowns) override
      {
        Epetra_Vector b(matrix->RowMap(), false);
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
            matrix->Multiply(false, start, b);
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
        AztecOO            solver(matrix.get(), &x, &b);
        solver.SetPrecOperator(preconditioner.get());
        solver.SetOutputStream(discarded);
        solver.SetErrorStream(discarded);
        solver.SetAztecOption(AZ_solver, AZ_gmres);
        solver.SetAztecOption(AZ_kspace, krylov_basis_size(*system));
        solver.SetAztecOption(AZ_conv, AZ_noscaled);
        solver.SetAztecOption(AZ_output, AZ_none);
        solver.SetAztecOption(AZ_diagnostics, AZ_none);

        // AztecOO's status speaks of its recurrence, which can drift far from the true residual.
        // A restart mends that, unless round-off is the cause.
        SolveReport       report;
        StopRule          rule(settings.maximum_iterations, 0);
        StopRule::Outcome outcome = StopRule::Outcome::go_on;
        while (outcome == StopRule::Outcome::go_on)
          {
            solver.Iterate(settings.maximum_iterations - report.iterations, tolerance);
            report.iterations += solver.NumIters();
            const double residual    = true_residual(x, b);
            report.relative_residual = residual / norm;
            outcome                  = rule.after(report.iterations, residual,
                                                  {std::max(tolerance, round_off(x, b)),
                                                   StopRule::tolerances_of_round_off * tolerance, 0});
          }
        for_each_unknown(
          [&](const std::size_t i, const int row) { unknowns[i] = start[row] + x[row]; });
        return report.after(outcome);
      }

      double
      true_residual(const Epetra_Vector &x, const Epetra_Vector &b) const
      {
        Epetra_Vector residual(b.Map(), false);
        matrix->Multiply(false, x, residual);
        residual.Update(1, b, -1);
        return length_of(residual);
      }

      /// The largest true residual that round-off can explain. A solution that has blown up must
      /// not excuse its own residual.
      double
      round_off(const Epetra_Vector &x, const Epetra_Vector &b) const
      {
        return std::min(rounded_residual * matrix->NormInf() * length_of(x),
                        largest_rounded_residual * length_of(b));
      }

      static double
      length_of(const Epetra_Vector &vector)
      {
        double norm = 0;
        vector.Norm2(&norm);
        return norm;
      }

      /// The local cells, in the order of their rows.
      std::vector<int>                       cells;
      std::unique_ptr<Epetra_CrsMatrix>      matrix;
      std::unique_ptr<Ifpack_Preconditioner> preconditioner;
    };
  } // namespace

  std::unique_ptr<StepSolver>
  make_trilinos_solver(const SolverSetup &setup)
  {
    return std::make_unique<TrilinosSolver>(setup);
  }
} // namespace leeward
