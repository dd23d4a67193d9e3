#pragma once

#include "scheme/cell_operator.h"
#include "solve/krylov/cell_batches.h"
#include "solve/krylov/cell_kernels.h"
#include "solve/krylov/modal_blocks.h"

#include <memory>
#include <optional>
#include <vector>

namespace leeward
{
  /// A preconditioner is kept until the rates of some cell have changed by this part.
  constexpr double outdated_rates = 0.25;

  /// Blocks that act on the values times some factors. The factors are in cell order, or empty
  /// for 1.
  struct ModalLayer
  {
    std::shared_ptr<const ModalBlocks> blocks;
    std::vector<double>                factors = {};
  };

  /// What takes the place of the flow and the reaction in one time node of Newton's method. If it
  /// is empty, diffusion alone is left.
  struct Linearization
  {
    /// By cell, the matrix of the flow and the reaction within it, by columns.
    std::vector<double> blocks;

    /// The slope of the flux: of the upwind node by cell, face and node, and on the sides of the
    /// hanging faces.
    std::vector<double> upwind_slopes;
    NodalTable          slopes_on_sides;

    /// The mass times the slope of the storage, in cell order.
    std::vector<double> capacities;

    /// On polyhedra, all their terms between cells.
    std::vector<ModalLayer> layers;
  };

  /// The coefficients of the operator in space, in one time node of a step, as tables for batches
  /// of cells. Its rows are not divided by the masses. It keeps its values when the step moves on.
  ///
  /// The diagonal has the reaction, the outflow and the diagonal part of the split form. A half
  /// flux is half the contravariant flux times the weight. An inflow is a volume in unit time, and
  /// is not negative. The tables leave the diffusion on hanging faces to HangingTerms.
  ///
  /// Polyhedra have layers of blocks and a diagonal in place of the tables.
  class SpatialTerms
  {
  public:
    /// Polyhedra take over the blocks of `latest` if those still hold. Collective.
    SpatialTerms(const StepSystem                   &system,
                 int                                 time_node,
                 std::shared_ptr<const CellBatches>  batches,
                 std::optional<Linearization>        linearized = std::nullopt,
                 std::shared_ptr<const SpatialTerms> latest     = nullptr);

    /// These terms, plus a volume that each node absorbs in unit time, and with other capacities.
    /// Both are in cell order.
    SpatialTerms(const SpatialTerms        &plain,
                 const std::vector<double> &absorbing,
                 std::vector<double>        new_capacities);

    const Mesh                              &mesh;
    const std::shared_ptr<const CellBatches> batches;
    /// Null for polyhedra without diffusion.
    const std::shared_ptr<const DiffusionRates> diffusion;
    std::optional<Linearization>                linearization;

    /// What the time terms act on, in cell order. It is empty for the masses of the mesh.
    std::vector<double> capacities;

    /// Of polyhedra. The diagonal has the reaction and the pumps, in cell order, or is empty.
    std::vector<ModalLayer> layers;
    std::vector<double>     diagonal;

    /// What the flow carries across the hanging faces.
    const MortarRates mortar_rates;

    /// Whether a time node of another step has these very terms.
    bool
    hold_for(const StepSystem &system, int time_node) const;

    BatchTable
    table_of(const int batch) const
    {
      return {tables.data() + places[batch].first, places[batch].is_general};
    }

    const TableLayout &
    layout_of(const int batch) const
    {
      return layouts[places[batch].is_general ? 1 : 0];
    }

    /// The coefficients of one cell. `Number` is double, and may be const.
    template <typename Number>
    struct Column
    {
      Number            *first;
      int                lanes;
      const TableLayout &layout;
      int                n_face_nodes;

      Number &
      operator[](const int place) const
      {
        return first[place * lanes];
      }

      Number &
      on_face(const int face, const int k, const int place) const
      {
        return (*this)[layout.faces + (face * n_face_nodes + k) * layout.per_face_node + place];
      }
    };

    Column<const double>
    of_cell(const int cell) const
    {
      const int batch = batches->slots[cell] / batches->lanes;
      return {table_of(batch).values + batches->slots[cell] % batches->lanes, batches->lanes,
              layout_of(batch), mesh.element.n_face_nodes};
    }

    /// What the kernels do not have: the term of axis_damping.h, or a Linearization's block.
    bool
    has_dense_terms() const
    {
      return !dampings.empty() || (linearization && !linearization->blocks.empty());
    }

    void
    add_dense_terms(int cell, const double *values, double *rows) const;

    /// Volumes in unit time, which tell what matters in a cell.
    struct CellRates
    {
      double absorbing;
      double flowing;
      double exchanging;

      /// The pore volume, which is no rate.
      double volume;
    };
    std::vector<CellRates> rates;

    /// Whether some cell of this rank has rates that differ by more than outdated_rates.
    bool
    differs_from(const SpatialTerms &other, double inverse_dt) const;

  private:
    /// The depths along a face as the cell across has them, by our axis along the face and by node.
    class DepthsAcross;

    void
    write_tables(const StepSystem &system, int time_node);

    void
    write_polyhedra(const StepSystem                   &system,
                    int                                 time_node,
                    std::shared_ptr<const SpatialTerms> latest);

    /// Whether the flow and the diffusion of a time node are those of these terms.
    bool
    have_transport_of(const StepSystem &system, int time_node) const;

    /// How far the flow and the diffusion of a cell differ from those of other terms.
    CellRates
    changes_in(int cell, const SpatialTerms &other) const;

    void
    place_tables(const DepthsAcross &across);
    void
    write_flow(const StepSystem     &system,
               int                   time_node,
               int                   cell,
               CellOperator         &flow,
               const Column<double> &column);
    void
    write_diffusion(int cell, const DepthsAcross &across, const Column<double> &column);

    const FlowSum flow_terms;

    struct Place
    {
      std::size_t first;
      bool        is_general;
    };
    std::array<TableLayout, 2> layouts;
    std::vector<Place>         places;
    Field                      tables;

    /// By cell. It has the damping at an axis, the graph viscosity or CellOperator::uneven_terms(),
    /// or is empty.
    std::vector<std::vector<double>> dampings;
  };
} // namespace leeward
