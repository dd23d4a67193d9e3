#include <leeward/flow/cell_laplacian.h>

#include <AztecOO.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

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

  struct CellLaplacian::Trilinos
  {
    explicit Trilinos(const Topology &topology)
      : map(-1, topology.n_cells(), 0, Epetra_MpiComm(topology.communicator.handle))
      , matrix(Copy, map, topology.element.n_faces() + 1)
    {
    }

    Epetra_Map                                         map;
    Epetra_CrsMatrix                                   matrix;
    std::optional<ML_Epetra::MultiLevelPreconditioner> multigrid;
  };

  CellLaplacian::CellLaplacian(const Topology            &topology,
                               const ConnectedParts      &parts,
                               const std::vector<double> &conductances)
    : topology(topology)
    , trilinos(std::make_unique<Trilinos>(topology))
    , unit(topology.communicator.max(largest_magnitude(conductances.data(), conductances.size())))
  {
    const int           first_row = topology.communicator.sum_before(topology.n_cells());
    std::vector<double> own_rows;
    for (const CellFace &remote : topology.remote_faces)
      own_rows.push_back(first_row + remote.cell);
    const std::vector<double> remote_rows = topology.exchange(own_rows, 1);

    const int                 n_faces = topology.element.n_faces();
    const HangingFaces       &hanging = topology.hanging;
    const std::vector<double> rows_and_conductances =
      hanging.gather(2, [&](const HangingFace::Side &side, double *pair) {
        pair[0] = first_row + side.cell;
        pair[1] = conductances[std::size_t(side.cell) * n_faces + side.face];
      });

    std::vector<int>    columns;
    std::vector<double> values;
    const auto          couple = [&](const double row, const double conductance) {
      columns.push_back(static_cast<int>(row));
      values.push_back(-conductance / unit);
      values[0] -= values.back();
    };
    const auto couple_across_hanging_face = [&](const Neighbor &other) {
      const double *pairs = &rows_and_conductances[std::size_t(other.index) * 2 * hanging.n_sides];
      double        total = 0;
      for (int side = 0; side < hanging.n_sides; ++side)
        total += pairs[2 * side + 1];
      for (int side = 0; side < hanging.n_sides; ++side)
        if (side != other.face)
          couple(pairs[2 * side], pairs[2 * other.face + 1] * (pairs[2 * side + 1] / total));
    };

    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        columns = {first_row + cell};
        values  = {0};
        for (int face = 0; face < n_faces; ++face)
          if (const Neighbor &other = topology.across(cell, face); other.is_hanging())
            couple_across_hanging_face(other);
          else if (other.is_remote() || (other.is_local() && other.index != cell))
            couple(other.is_local() ? first_row + other.index : remote_rows[other.index],
                   conductances[std::size_t(cell) * n_faces + face]);

        // Grounding one cell of each part makes the matrix regular. Nothing flows to the ground.
        if (static_cast<double>(topology.global_index(cell)) ==
            parts.first_cells[parts.part_of_cell[cell]])
          values[0] = values[0] > 0 ? 2 * values[0] : 1;
        trilinos->matrix.InsertGlobalValues(columns[0], static_cast<int>(columns.size()),
                                            values.data(), columns.data());
      }
    trilinos->matrix.FillComplete();
    trilinos->multigrid.emplace(trilinos->matrix, multigrid_settings());
  }

  CellLaplacian::~CellLaplacian() = default;

  std::vector<double>
  CellLaplacian::solve(const std::vector<double> &outflows, const double tolerance) const
  {
    std::vector<double> potentials(outflows.size());
    const double        size =
      topology.communicator.max(largest_magnitude(outflows.data(), outflows.size()));
    if (size == 0)
      return potentials;

    Epetra_Vector b(trilinos->map);
    Epetra_Vector x(trilinos->map);
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      b[cell] = outflows[cell] / size;

    std::ostringstream discarded;
    AztecOO            solver(&trilinos->matrix, &x, &b);
    solver.SetPrecOperator(&*trilinos->multigrid);
    solver.SetOutputStream(discarded);
    solver.SetErrorStream(discarded);
    solver.SetAztecOption(AZ_solver, AZ_cg);
    solver.SetAztecOption(AZ_output, AZ_none);
    solver.SetAztecOption(AZ_diagnostics, AZ_none);
    solver.Iterate(most_iterations, tolerance);

    for (int cell = 0; cell < topology.n_cells(); ++cell)
      potentials[cell] = x[cell] * size / unit;
    return potentials;
  }
} // namespace leeward
