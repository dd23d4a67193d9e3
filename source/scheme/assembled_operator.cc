#include <leeward/scheme/assembled_operator.h>
#include <leeward/scheme/neighbor_columns.h>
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

      void
      add(const int row, const double factor, const Stencil &stencil)
      {
        for (const auto &[column, weight] : stencil)
          add(row, column, factor * weight);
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

    /// The upwind flux, where it enters the cell.
    void
    add_inflow(const StepSystem      &system,
               const NeighborColumns &columns,
               const MortarRates     &rates,
               const int              time_node,
               const CellFace         at,
               CellRows              &rows)
    {
      const Element &element = system.mesh().element;
      const auto     others  = columns.across(time_node, at.cell, at.face, rates);
      for (int k = 0; k < element.n_face_nodes; ++k)
        if (const double rate = system.face_rate(time_node, at.cell, at.face, k); rate < 0)
          rows.add(time_node * element.n_nodes + element.face_node(at.face, k), rate,
                   others[k].value);
    }

    /// The terms of diffusion.h that hold the other side: -e g' g(v) + e d' d(v), which is
    /// -e u' g(v) + e d' v.
    void
    add_exchange(const Diffusion       &diffusion,
                 const NeighborColumns &columns,
                 const int              time_node,
                 const CellFace         at,
                 CellRows              &rows)
    {
      const Mesh &mesh = diffusion.mesh;
      const auto  others =
        columns.across(time_node, at.cell, at.face, diffusion.rates(time_node)->on_hanging_faces);
      const auto add = [&](const int node, const double factor, const Stencil &stencil) {
        rows.add(time_node * mesh.element.n_nodes + node, factor / mesh.pores.mass(at.cell, node),
                 stencil);
      };
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        if (const double exchange = diffusion.exchanges(time_node, at.cell, at.face)[k];
            exchange > 0)
          {
            add(mesh.element.face_node(at.face, k), exchange, others[k].drop);
            for (const auto &[node, weight] :
                 CellDiffusion(diffusion, time_node, at.cell).robin_value(at.face, k))
              add(node, -exchange * weight, others[k].value);
          }
    }
  } // namespace

  AssembledOperator::AssembledOperator(const StepSystem &system)
  {
    const Mesh             &mesh  = system.mesh();
    const int               size  = system.unknowns_per_cell();
    const std::vector<int> &slots = system.layout.cell_in_slot;
    std::remove_copy(slots.begin(), slots.end(), std::back_inserter(cells), Layout::empty);

    std::vector<int> first_row(cells.size());
    int              next_row = mesh.communicator.sum_before(mesh.n_cells() * size);
    for (const int cell : cells)
      {
        first_row[cell] = next_row;
        next_row += size;
      }
    const NeighborColumns   columns(system, first_row);
    ByTimeNode<MortarRates> mortar_rates;
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      mortar_rates.push_back(columns.mortar.rates_of(system.flow, time_node));

    const Epetra_Map map(-1, mesh.n_cells() * size, 0, Epetra_MpiComm(mesh.communicator.handle));
    const int  longest_row     = mesh.element.dim * mesh.element.rule.size + system.n_time_nodes();
    const bool rows_are_sparse = system.inverse_dt > 0 && !mesh.hanging.exist &&
                                 system.diffusion == nullptr && !mesh.thickness.is_turned;
    matrix = std::make_shared<Epetra_CrsMatrix>(Copy, map, longest_row, rows_are_sparse);
    for (const int cell : cells)
      {
        std::vector<double> block = system.cell_matrix(cell);
        if (!system.stagnant_nodes(cell).empty())
          block = completed_block(std::move(block), mesh.element);
        CellRows rows(block, size, first_row[cell]);
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          for (int time_node = 0;
               time_node < system.n_time_nodes() && !mesh.across(cell, face).is_boundary();
               ++time_node)
            {
              if (contains(system.graph.cells[cell].enters, face))
                add_inflow(system, columns, mortar_rates[time_node], time_node, {cell, face}, rows);
              if (system.diffusion != nullptr)
                add_exchange(*system.diffusion, columns, time_node, {cell, face}, rows);
            }
        rows.insert(*matrix, first_row[cell]);
      }
    matrix->FillComplete();
  }
} // namespace leeward
