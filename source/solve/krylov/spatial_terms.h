#pragma once

#include "scheme/cell_operator.h"
#include "solve/krylov/cell_batches.h"
#include "solve/krylov/cell_kernels.h"

#include <memory>
#include <optional>
#include <vector>

namespace leeward
{
  /// A preconditioner is kept until the rates of some cell have changed by this part.
  constexpr double outdated_rates = 0.25;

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
  };

  /// The coefficients of the operator in space, in one time node of a step, as tables for batches
  /// of cells. Its rows are not divided by the masses. It keeps its values when the step moves on.
  ///
  /// The diagonal has the reaction, the outflow and the diagonal part of the split form. A half
  /// flux is half the contravariant flux times the weight. An inflow is a volume in unit time, and
  /// is not negative. The tables leave the diffusion on hanging faces to HangingTerms.
  class SpatialTerms
  {
  public:
    /// Collective.
    SpatialTerms(const StepSystem                  &system,
                 int                                time_node,
                 std::shared_ptr<const CellBatches> batches,
                 std::optional<Linearization>       linearized = std::nullopt);

    const Mesh                                 &mesh;
    const std::shared_ptr<const CellBatches>    batches;
    const std::shared_ptr<const DiffusionRates> diffusion;
    const std::optional<Linearization>          linearization;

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
    };
    std::vector<CellRates> rates;

    /// Whether some cell of this rank has rates that differ by more than outdated_rates.
    bool
    differs_from(const SpatialTerms &other, double inverse_dt) const;

  private:
    /// The depths along a face as the cell across has them, by our axis along the face and by node.
    class DepthsAcross;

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

    /// By cell. It has the damping at an axis or the graph viscosity, or is empty.
    std::vector<std::vector<double>> dampings;
  };
} // namespace leeward
