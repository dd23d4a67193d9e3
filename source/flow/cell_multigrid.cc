#include <leeward/flow/cell_multigrid.h>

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
    multigrid_settings(const bool is_symmetric)
    {
      Teuchos::ParameterList settings;
      ML_Epetra::SetDefaults("SA", settings);
      if (!is_symmetric)
        settings.set("eigen-analysis: type", "Anorm");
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

  struct CellMultigrid::Trilinos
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

  CellMultigrid::CellMultigrid(const Topology &topology, const CellBalance &balance)
    : topology(topology)
    , trilinos(std::make_unique<Trilinos>(topology))
    , unit(topology.communicator.max(
        std::max(largest_magnitude(balance.leaving.data(), balance.leaving.size()),
                 largest_magnitude(balance.sinks.data(), balance.sinks.size()))))
  {
    const int           first_row = topology.communicator.sum_before(topology.n_cells());
    std::vector<double> own_rows;
    for (const CellFace &remote : topology.remote_faces)
      own_rows.push_back(first_row + remote.cell);
    const std::vector<double> remote_rows = topology.exchange(own_rows, 1);

    const int                 n_faces = topology.element.n_faces();
    const HangingFaces       &hanging = topology.hanging;
    const std::vector<double> on_sides =
      hanging.gather(2, [&](const HangingFace::Side &side, double *row_and_leaving) {
        row_and_leaving[0] = first_row + side.cell;
        row_and_leaving[1] = balance.leaving[std::size_t(side.cell) * n_faces + side.face];
      });

    std::vector<int>    columns;
    std::vector<double> values;
    const auto          add = [&](const double column, const double value) {
      const std::size_t place =
        std::find(columns.begin(), columns.end(), static_cast<int>(column)) - columns.begin();
      if (place == columns.size())
        {
          columns.push_back(static_cast<int>(column));
          values.push_back(0);
        }
      values[place] += value / unit;
    };
    const auto add_hanging_face = [&](const std::size_t index, const double entering) {
      const double *pairs = &on_sides[index * 2 * hanging.n_sides];
      double        total = 0;
      for (int side = 0; side < hanging.n_sides; ++side)
        total += pairs[2 * side + 1];
      for (int side = 0; side < hanging.n_sides && total > 0; ++side)
        add(pairs[2 * side], -entering * (pairs[2 * side + 1] / total));
    };
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        columns = {first_row + cell};
        values  = {balance.sinks[cell] / unit};
        for (int face = 0; face < n_faces; ++face)
          {
            const Neighbor &other    = topology.across(cell, face);
            const double    entering = balance.entering[std::size_t(cell) * n_faces + face];
            add(first_row + cell, balance.leaving[std::size_t(cell) * n_faces + face]);
            if (other.is_hanging())
              add_hanging_face(other.index, entering);
            else if (!other.is_boundary())
              add(other.is_local() ? first_row + other.index : remote_rows[other.index], -entering);
          }
        trilinos->matrix.InsertGlobalValues(columns[0], static_cast<int>(columns.size()),
                                            values.data(), columns.data());
      }
    trilinos->matrix.FillComplete();
    trilinos->multigrid.emplace(trilinos->matrix, multigrid_settings(!topology.communicator.any(
                                                    balance.leaving != balance.entering)));
  }

  CellMultigrid::~CellMultigrid() = default;

  std::vector<double>
  CellMultigrid::solve(const std::vector<double> &sources, const double tolerance) const
  {
    std::vector<double> result(sources.size());
    const double        size =
      topology.communicator.max(largest_magnitude(sources.data(), sources.size()));
    if (size == 0)
      return result;

    Epetra_Vector b(trilinos->map);
    Epetra_Vector x(trilinos->map);
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      b[cell] = sources[cell] / size;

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
      result[cell] = x[cell] * size / unit;
    return result;
  }

  std::vector<double>
  CellMultigrid::cycle(std::vector<double> sources) const
  {
    Epetra_Vector b(trilinos->map, false);
    Epetra_Vector x(trilinos->map);
    std::transform(sources.begin(), sources.end(), b.Values(),
                   [this](const double source) { return source / unit; });
    trilinos->multigrid->ApplyInverse(b, x);
    std::copy_n(x.Values(), sources.size(), sources.begin());
    return sources;
  }
} // namespace leeward
