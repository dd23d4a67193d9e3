#include "algebra/sparse_matrix.h"
#include "base/thresholds.h"
#include "solve/krylov/coarse_matrix.h"
#include "solve/krylov/direct_solver.h"

#include <Amesos_Klu.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>

namespace leeward
{
  namespace
  {
    /// The matrix gets enough diffusion to bring the Peclet number of its edges down to this, which
    /// keeps it regular.
    constexpr double peclet_for_direct = 30;

    /// Mixes the components of each unknown by a matrix that is stored by rows, if there is one.
    void
    transform(const std::vector<double> &matrix,
              const int                  count,
              const int                  n_unknowns,
              double                    *values)
    {
      for (int unknown = 0; unknown < n_unknowns && !matrix.empty(); ++unknown, values += count)
        {
          std::array<double, max_time_nodes> mixed = {};
          for (int i = 0; i < count; ++i)
            mixed[i] = std::inner_product(values, values + count, &matrix[i * count], 0.);
          std::copy_n(mixed.begin(), count, values);
        }
    }
  } // namespace

  class DirectSolver::Factors
  {
  public:
    Factors(const CoupledSystem &mode, const CoarseSpace &space)
      : n_components(mode.n_components())
      , map(-1,
            space.n_owned * n_components,
            0,
            Epetra_MpiComm(mode.workspace.mesh.communicator.handle))
    {
      const Communicator &communicator = mode.workspace.mesh.communicator;
      MatrixBuilder       builder(RowNumbers(map.NumMyElements(), communicator));
      assemble_coarse_matrix(mode, space, peclet_for_direct,
                             [&](const int row, const int column, const double value) {
                               builder.add(row, column, value);
                             });
      SparseMatrix rows = std::move(builder).finish();

      // An unknown that occurs in no equation gets a diagonal entry.
      unit = communicator.max(largest_magnitude(rows.values.data(), rows.values.size()));
      for (double &value : rows.values)
        value /= unit;
      for (const int diagonal : rows.diagonals)
        rows.values[diagonal] = rows.values[diagonal] != 0 ?
                                  rows.values[diagonal] * (1 + threshold::regularizing_shift) :
                                  1;
      for (int &column : rows.columns)
        column = rows.numbers.global(column);
      for (int row = 0; row < rows.n_rows(); ++row)
        matrix.InsertGlobalValues(rows.numbers.global(row), rows.starts[row + 1] - rows.starts[row],
                                  &rows.values[rows.starts[row]], &rows.columns[rows.starts[row]]);
      matrix.FillComplete();
      is_regular =
        !communicator.any(lu.SymbolicFactorization() != 0 || lu.NumericFactorization() != 0);
    }

    const int n_components;

    /// The components of two unknowns lie `stride` apart.
    void
    solve(double *values, const int stride)
    {
      const auto at = [&](const int row) -> double & {
        return values[row / n_components * stride + row % n_components];
      };
      for (int row = 0; row < rhs.MyLength(); ++row)
        rhs[row] = at(row) / unit;
      if (is_regular)
        lu.Solve();
      for (int row = 0; row < rhs.MyLength(); ++row)
        at(row) = solution[row];
    }

  private:
    Epetra_Map           map;
    Epetra_CrsMatrix     matrix{Copy, map, 0};
    Epetra_Vector        rhs{map};
    Epetra_Vector        solution{map};
    Epetra_LinearProblem problem{&matrix, &solution, &rhs};
    Amesos_Klu           lu{problem};
    bool                 is_regular;

    /// The matrix is divided by this, since the library holds its entries against fixed numbers.
    double unit;
  };

  DirectSolver::DirectSolver(const StepModes &modes, const CoarseSpace &space)
    : forward(modes.forward)
    , backward(modes.backward)
    , n_unknowns(space.n_owned)
  {
    for (const CoupledSystem &mode : modes.systems)
      n_components += of_modes.emplace_back(std::make_unique<Factors>(mode, space))->n_components;
  }

  DirectSolver::~DirectSolver() = default;

  void
  DirectSolver::solve(double *values)
  {
    transform(forward, n_components, n_unknowns, values);
    int first = 0;
    for (const std::unique_ptr<Factors> &mode : of_modes)
      mode->solve(values + std::exchange(first, first + mode->n_components), n_components);
    transform(backward, n_components, n_unknowns, values);
  }
} // namespace leeward
