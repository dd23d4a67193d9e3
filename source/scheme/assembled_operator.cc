#include <leeward/scheme/assembled_exchange.h>
#include <leeward/scheme/assembled_operator.h>
#include <leeward/scheme/hanging_rates.h>
#include <leeward/scheme/singular_block.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>

namespace leeward
{
  namespace
  {
    /// The rows of one cell.
    class CellRows
    {
    public:
      CellRows(const std::vector<double> &block, const int size, const int first_row)
        : columns(size)
        , values(size)
      {
        for (int row = 0; row < size; ++row)
          for (int column = 0; column < size; ++column)
            if (const double value = block[std::size_t(row) * size + column];
                value != 0 || row == column)
              add(row, first_row + column, value);
      }

      void
      add(const int row, const int column, const double value)
      {
        columns[row].push_back(column);
        values[row].push_back(value);
      }

      /// Entries of one column, as on a periodic axis of one cell, are summed by FillComplete().
      void
      insert(Epetra_CrsMatrix &matrix, const int first_row) const
      {
        for (std::size_t row = 0; row < columns.size(); ++row)
          matrix.InsertGlobalValues(first_row + static_cast<int>(row),
                                    static_cast<int>(columns[row].size()), values[row].data(),
                                    columns[row].data());
      }

    private:
      std::vector<std::vector<int>>    columns;
      std::vector<std::vector<double>> values;
    };

    void
    add_inflow(const StepSystem &system,
               const CellFace    inlet,
               const int         first_column,
               CellRows         &rows)
    {
      const Element  &element = system.mesh().element;
      const Neighbor &other   = system.mesh().across(inlet.cell, inlet.face);
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        for (int k = 0; k < element.n_face_nodes; ++k)
          if (const double rate = system.face_rate(time_node, inlet.cell, inlet.face, k); rate < 0)
            rows.add(time_node * element.n_nodes + element.face_node(inlet.face, k),
                     first_column + time_node * element.n_nodes +
                       element.face_node(other.face, element.node_across(other.orientation, k)),
                     rate);
    }

    /// What enters cells from the hanging faces.
    class HangingInflow
    {
    public:
      HangingInflow(const StepSystem &system, const std::vector<int> &first_row)
        : system(system)
        , rates(system)
        , first_columns(
            system.mesh().hanging.gather(1, [&](const HangingFace::Side &side, double *column) {
              *column = first_row[side.cell];
            }))
      {
        if (system.mesh().hanging.exist)
          junction.emplace(system.mesh().element);
      }

      void
      add(const CellFace inlet, CellRows &rows) const
      {
        const Element         &element = system.mesh().element;
        const Neighbor        &own     = system.mesh().across(inlet.cell, inlet.face);
        const std::vector<int> columns = columns_of(own.index);
        for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
          {
            const std::vector<double> matrix = junction->matrix(
              rates.leaving(own.index, time_node), rates.entering(own.index, time_node));
            for (int k = 0; k < element.n_face_nodes; ++k)
              {
                const double  rate    = system.face_rate(time_node, inlet.cell, inlet.face, k);
                const double *weights = &matrix[(own.face * element.n_face_nodes +
                                                 element.node_across(own.orientation, k)) *
                                                columns.size()];
                for (std::size_t i = 0; i < columns.size() && rate < 0; ++i)
                  if (weights[i] != 0)
                    rows.add(time_node * element.n_nodes + element.face_node(inlet.face, k),
                             columns[i] + time_node * element.n_nodes, rate * weights[i]);
              }
          }
      }

    private:
      /// For each node of the junction, in the first time node.
      std::vector<int>
      columns_of(const int index) const
      {
        const Element      &element = system.mesh().element;
        const HangingFaces &hanging = system.mesh().hanging;
        std::vector<int>    columns(junction->size);
        for (int number = 0; number < hanging.n_sides; ++number)
          for (int k = 0; k < element.n_face_nodes; ++k)
            {
              const HangingFace::Side &side = hanging[index].sides[number];
              columns[number * element.n_face_nodes + element.node_across(side.orientation, k)] =
                static_cast<int>(first_columns[std::size_t(index) * hanging.n_sides + number]) +
                element.face_node(side.face, k);
            }
        return columns;
      }

      const StepSystem         &system;
      const HangingRates        rates;
      const std::vector<double> first_columns;
      std::optional<Junction>   junction;
    };
  } // namespace

  AssembledOperator::AssembledOperator(const StepSystem &system)
  {
    const Mesh             &mesh  = system.mesh();
    const int               size  = system.unknowns_per_cell();
    const std::vector<int> &slots = system.schedule.layout.cell_in_slot;
    std::remove_copy(slots.begin(), slots.end(), std::back_inserter(cells), Layout::empty);

    std::vector<int> first_row(cells.size());
    int              next_row = mesh.communicator.sum_before(mesh.n_cells() * size);
    for (const int cell : cells)
      {
        first_row[cell] = next_row;
        next_row += size;
      }
    std::vector<double> own;
    for (const CellFace &remote : mesh.remote_faces)
      own.push_back(first_row[remote.cell]);
    const std::vector<double>        first_remote_row = mesh.exchange(own, 1);
    const HangingInflow              hanging_inflow(system, first_row);
    std::optional<AssembledExchange> exchange;
    if (system.diffusion != nullptr)
      exchange.emplace(*system.diffusion, system.n_time_nodes(), first_row);

    const Epetra_Map map(-1, mesh.n_cells() * size, 0, Epetra_MpiComm(mesh.communicator.handle));
    const int  longest_row     = mesh.element.dim * mesh.element.rule.size + system.n_time_nodes();
    const bool rows_are_sparse = system.inverse_dt > 0 && !mesh.hanging.exist && !exchange;
    matrix = std::make_shared<Epetra_CrsMatrix>(Copy, map, longest_row, rows_are_sparse);
    for (const int cell : cells)
      {
        std::vector<double> block = system.cell_matrix(cell);
        if (!system.stagnant_nodes(cell).empty())
          block = completed_block(std::move(block), mesh.element);
        CellRows rows(block, size, first_row[cell]);
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (const Neighbor &other = mesh.across(cell, face); other.is_hanging())
            hanging_inflow.add({cell, face}, rows);
          else if (!other.is_boundary())
            add_inflow(system, {cell, face},
                       other.is_local() ? first_row[other.index] :
                                          static_cast<int>(first_remote_row[other.index]),
                       rows);
        if (exchange)
          exchange->for_each_entry(cell, [&](const int row, const int column, const double value) {
            rows.add(row, column, value);
          });
        rows.insert(*matrix, first_row[cell]);
      }
    matrix->FillComplete();
  }
} // namespace leeward
