#include "model/flow/multigrid.h"

#include <leeward/base/range.h>

#include <AztecOO.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <optional>
#include <sstream>

namespace leeward
{
  namespace
  {
    /// Multigrid needs some 20, and ten times that on very stretched cells.
    constexpr int most_iterations = 1000;

    Teuchos::ParameterList
    multigrid_settings()
    {
      Teuchos::ParameterList settings;
      ML_Epetra::SetDefaults("SA", settings);
      settings.set("ML output", 0);
      settings.set("aggregation: type", "Uncoupled");
      // Aggregates then follow the strong couplings across a boundary layer.
      settings.set("aggregation: threshold", 0.05);
      settings.set("smoother: type", "symmetric Gauss-Seidel");
      settings.set("smoother: sweeps", 1);
      settings.set("coarse: max size", 1000);
      return settings;
    }
  } // namespace

  struct Multigrid::Trilinos
  {
    Trilinos(const std::vector<int> &row_lengths, const Communicator &communicator)
      : map(-1, static_cast<int>(row_lengths.size()), 0, Epetra_MpiComm(communicator.handle))
      , matrix(Copy, map, row_lengths.data(), true)
    {
    }

    Epetra_Map                                         map;
    Epetra_CrsMatrix                                   matrix;
    std::optional<ML_Epetra::MultiLevelPreconditioner> multigrid;
  };

  Multigrid::Multigrid(Conductances conductances, const Communicator &communicator)
    : communicator(communicator)
    , unit(communicator.max(
        largest_magnitude(conductances.diagonal.data(), conductances.diagonal.size())))
  {
    std::vector<int> row_lengths(conductances.diagonal.size());
    for (int row = 0; row < static_cast<int>(row_lengths.size()); ++row)
      conductances.entries.push_back(
        {row, conductances.first_row + row,
         conductances.diagonal[row] > 0 ? conductances.diagonal[row] : unit});
    for (const Conductances::Entry &entry : conductances.entries)
      ++row_lengths[entry.row];

    // FillComplete() adds up the entries of one place.
    trilinos = std::make_unique<Trilinos>(row_lengths, communicator);
    for (const auto &[row, column, value] : conductances.entries)
      {
        const double scaled = value / unit;
        trilinos->matrix.InsertGlobalValues(conductances.first_row + row, 1, &scaled, &column);
      }
    trilinos->matrix.FillComplete();
    trilinos->multigrid.emplace(trilinos->matrix, multigrid_settings());
  }

  Multigrid::~Multigrid() = default;

  std::vector<double>
  Multigrid::solve(const std::vector<double> &sources, const double tolerance) const
  {
    std::vector<double> result(sources.size());
    const double        size = communicator.max(largest_magnitude(sources.data(), sources.size()));
    if (size == 0)
      return result;

    Epetra_Vector b(trilinos->map);
    Epetra_Vector x(trilinos->map);
    for (int row = 0; row < b.MyLength(); ++row)
      b[row] = sources[row] / size;

    std::ostringstream discarded;
    AztecOO            solver(&trilinos->matrix, &x, &b);
    solver.SetPrecOperator(&*trilinos->multigrid);
    solver.SetOutputStream(discarded);
    solver.SetErrorStream(discarded);
    solver.SetAztecOption(AZ_solver, AZ_cg);
    solver.SetAztecOption(AZ_output, AZ_none);
    solver.SetAztecOption(AZ_diagnostics, AZ_none);
    solver.Iterate(most_iterations, tolerance);

    for (int row = 0; row < b.MyLength(); ++row)
      result[row] = x[row] * size / unit;
    return result;
  }
} // namespace leeward
