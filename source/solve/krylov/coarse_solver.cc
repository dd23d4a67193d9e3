#include "base/selection.h"
#include "base/thresholds.h"
#include "solve/krylov/coarse_matrix.h"
#include "solve/krylov/coarse_solver.h"

#include <Amesos_Klu.h>
#include <Epetra_FECrsMatrix.h>
#include <Epetra_Import.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

namespace leeward
{
  namespace
  {
    /// The coarse matrix gets enough diffusion to bring the Peclet number of its edges down to
    /// this. Multigrid's smoother diverges above 1; a direct solver only needs a regular matrix.
    constexpr double peclet_for_multigrid = 1;
    constexpr double peclet_for_direct    = 30;

    /// By dimension: up to so many unknowns, a sparse LU on one rank is as cheap as multigrid.
    constexpr std::array<std::uint64_t, 3> most_direct_unknowns = {10000000, 80000, 2000};

    /// Multigrid is poor on a space with weak axes, so there the LU may take some seconds.
    constexpr std::array<std::uint64_t, 3> most_with_weak_axes = {10000000, 150000, 12000};

    /// By axis, and then by unknown that this rank owns.
    using Coordinates = std::vector<std::vector<double>>;

    /// In thin cells, bilinear functions have large entries in all directions. Only their distances
    /// tell multigrid that its aggregates must follow the thin direction. The result is empty
    /// unless most cells are thin, and for a space that resolves thin cells itself. Collective.
    Coordinates
    coordinates_for_thin_cells(const CoarseSpace &space, const SpatialTerms &terms)
    {
      const Mesh                     &mesh    = terms.mesh;
      const std::vector<unsigned int> weak    = weak_axes(terms, threshold::weak_axis);
      const std::uint64_t             n_thick = std::count(weak.begin(), weak.end(), 0U);
      if (space.has_weak_axes || 2 * mesh.communicator.sum(n_thick) > mesh.n_global_cells())
        return {};

      // ML divides by the distances, and the unknowns at a hanging face coincide. So each moves
      // this part of the way across its cell, which is far less than any cell is thick.
      constexpr double inward = 1e-7;
      const int        first  = mesh.communicator.sum_before(space.n_owned);
      Coordinates coordinates(mesh.element.dim, std::vector<double>(std::max(space.n_owned, 1)));
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int function = 0; function < space.basis(cell).size(); ++function)
          if (const int own = space.unknowns(cell)[function] - first;
              own >= 0 && own < space.n_owned)
            {
              const int   corner = space.basis(cell).anchors[function];
              const Point place  = mesh.geometry.position(cell, corner);
              const Point opposite =
                mesh.geometry.position(cell, mesh.element.n_nodes - 1 - corner);
              for (int axis = 0; axis < mesh.element.dim; ++axis)
                coordinates[axis][own] = (place[axis] - mesh.source.origin[axis] +
                                          inward * (opposite[axis] - place[axis])) /
                                         mesh.geometry.extent.length(0);
            }
      return coordinates;
    }

    Teuchos::ParameterList
    coarse_multigrid_settings(const int n_components, Coordinates &coordinates)
    {
      Teuchos::ParameterList settings;
      ML_Epetra::SetDefaults("SA", settings);
      settings.set("ML output", 0);
      settings.set("PDE equations", n_components);
      settings.set("aggregation: type", "Uncoupled");
      settings.set("aggregation: threshold", 0.02);

      // Plain smoothing of the aggregates makes unstable coarse matrices where a flow dominates.
      settings.set("energy minimization: enable", true);
      settings.set("energy minimization: type", 2);
      settings.set("smoother: type",
                   n_components > 1 ? "symmetric block Gauss-Seidel" : "symmetric Gauss-Seidel");
      settings.set("smoother: sweeps", 2);
      settings.set("coarse: max size", 1500);

      if (coordinates.empty())
        return settings;

      // ML drops the long edges without lumping them, so smoothed aggregates would lose the
      // constants.
      settings.set("aggregation: aux: enable", true);
      settings.set("aggregation: aux: threshold", 0.01);
      settings.set("aggregation: damping factor", 0.);
      settings.set("energy minimization: enable", false);
      for (std::size_t axis = 0; axis < coordinates.size(); ++axis)
        settings.set(std::string(1, "xyz"[axis]) + "-coordinates", coordinates[axis].data());
      return settings;
    }

    /// A row that is summed up term by term.
    struct SparseRow
    {
      std::vector<int>    columns;
      std::vector<double> values;

      void
      add(const int column, const double value)
      {
        const auto place = std::find(columns.begin(), columns.end(), column);
        if (place != columns.end())
          values[place - columns.begin()] += value;
        else
          {
            columns.push_back(column);
            values.push_back(value);
          }
      }
    };

    /// The rows of all components of these unknowns.
    Epetra_Map
    map_of_rows(const std::vector<int> &unknowns, const int n_components, const Epetra_Comm &ranks)
    {
      std::vector<int> rows;
      for (const int unknown : unknowns)
        for (int i = 0; i < n_components; ++i)
          rows.push_back(unknown * n_components + i);
      return Epetra_Map(-1, static_cast<int>(rows.size()), rows.data(), 0, ranks);
    }

    class EpetraCoarseSolver : public CoarseSolver
    {
    public:
      EpetraCoarseSolver(const CoupledSystem &system, const CoarseSpace &space)
        : mesh(system.workspace.mesh)
        , kernels(system.workspace.kernels)
        , space(space)
        , n_components(system.n_components())
        , places(space.numbers)
        , owned(-1, space.n_owned * n_components, 0, Epetra_MpiComm(mesh.communicator.handle))
        , touched(map_of_rows(renumber(places), n_components, owned.Comm()))
      {
        const bool solves_directly =
          is_direct(space.n_global, space.has_weak_axes, mesh.element.dim, n_components);
        assemble(system, solves_directly ? peclet_for_direct : peclet_for_multigrid);
        if (solves_directly)
          {
            direct.emplace(problem);
            if (mesh.communicator.any(direct->SymbolicFactorization() != 0 ||
                                      direct->NumericFactorization() != 0))
              direct.reset();
          }
        else
          {
            coordinates = coordinates_for_thin_cells(space, *system.terms[0]);
            multigrid.emplace(matrix, coarse_multigrid_settings(n_components, coordinates));
          }
      }

      void
      solve(const double *residual, double *solution) override
      {
        const int           n_nodes        = mesh.element.n_nodes;
        double *const       touched_values = local.Values();
        std::vector<double> coarse(n_nodes + pack_padding);
        std::vector<double> fine(n_nodes + pack_padding);

        // Calls work(basis, first node, coarse value of each function) for each component.
        const auto for_each_field = [&](const auto &work) {
          const int  *place = places.data();
          std::size_t first = 0;
          for (int cell = 0; cell < mesh.n_cells(); place += space.basis(cell++).size())
            for (int i = 0; i < n_components; ++i, first += n_nodes)
              work(space.basis(cell), first, [&](const int function) -> double & {
                return touched_values[place[function] * n_components + i];
              });
        };

        local.PutScalar(0);
        for_each_field(
          [&](const CoarseSpace::Basis &basis, const std::size_t first, const auto &value_of) {
            kernels.multiply(basis.by_node.data(), basis.size(), n_nodes, residual + first,
                             coarse.data());
            for (int function = 0; function < basis.size(); ++function)
              value_of(function) += coarse[function];
          });
        local.Scale(1 / unit);
        coarse_rhs.PutScalar(0);
        coarse_rhs.Export(local, importer, Add);

        coarse_solution.PutScalar(0);
        if (direct)
          direct->Solve();
        else if (multigrid)
          multigrid->ApplyInverse(coarse_rhs, coarse_solution);

        local.Import(coarse_solution, importer, Insert);
        for_each_field(
          [&](const CoarseSpace::Basis &basis, const std::size_t first, const auto &value_of) {
            for (int function = 0; function < basis.size(); ++function)
              coarse[function] = value_of(function);
            kernels.multiply(basis.by_function.data(), n_nodes, basis.size(), coarse.data(),
                             fine.data());
            std::copy_n(fine.begin(), n_nodes, solution + first);
          });
      }

    private:
      /// Sums the rows of all ranks. An unknown that occurs in no equation gets a diagonal entry.
      void
      assemble(const CoupledSystem &system, const double largest_peclet)
      {
        std::vector<SparseRow> rows(touched.NumMyElements());
        const auto             add = [&](const int row, const int column, const double value) {
          if (value != 0)
            rows[touched.LID(row)].add(column, value);
        };
        assemble_coarse_matrix(system, space, largest_peclet, add);

        for (const SparseRow &row : rows)
          unit = std::max(unit, largest_magnitude(row.values.data(), row.values.size()));
        unit = mesh.communicator.max(unit);
        for (int i = 0; i < touched.NumMyElements(); ++i)
          {
            SparseRow &row = rows[i];
            row.add(touched.GID(i), 0);
            for (double &value : row.values)
              value /= unit;
            matrix.InsertGlobalValues(touched.GID(i), static_cast<int>(row.values.size()),
                                      row.values.data(), row.columns.data());
          }
        matrix.GlobalAssemble();

        Epetra_Vector diagonal(owned);
        matrix.ExtractDiagonalCopy(diagonal);
        for (int row = 0; row < diagonal.MyLength(); ++row)
          diagonal[row] =
            diagonal[row] != 0 ? diagonal[row] * (1 + threshold::regularizing_shift) : 1;
        matrix.ReplaceDiagonalValues(diagonal);
      }

      const Mesh        &mesh;
      const CellKernels &kernels;
      const CoarseSpace &space;
      const int          n_components;

      /// By cell and function, the place of its unknown among those that this rank touches.
      std::vector<int> places;

      Epetra_Map           owned;
      Epetra_Map           touched;
      Epetra_Import        importer{touched, owned};
      Epetra_FECrsMatrix   matrix{Copy, owned, 0};
      Epetra_Vector        coarse_rhs{owned};
      Epetra_Vector        coarse_solution{owned};
      Epetra_Vector        local{touched};
      Epetra_LinearProblem problem{&matrix, &coarse_solution, &coarse_rhs};

      /// The matrix is divided by this, since the libraries hold its entries against fixed numbers.
      double unit = 0;

      /// Multigrid keeps pointers to the coordinates.
      Coordinates coordinates;

      /// At most one is there. Without either, the matrix is singular, and the correction is zero.
      std::optional<Amesos_Klu>                          direct;
      std::optional<ML_Epetra::MultiLevelPreconditioner> multigrid;
    };
  } // namespace

  bool
  CoarseSolver::is_direct(const std::uint64_t n_unknowns,
                          const bool          has_weak_axes,
                          const int           dim,
                          const int           n_components)
  {
    return n_unknowns * n_components <=
           (has_weak_axes ? most_with_weak_axes : most_direct_unknowns)[dim - 1];
  }

  std::unique_ptr<CoarseSolver>
  CoarseSolver::create(const CoupledSystem &system, const CoarseSpace &space)
  {
    return std::make_unique<EpetraCoarseSolver>(system, space);
  }
} // namespace leeward
