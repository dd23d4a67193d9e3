#pragma once

#include "scheme/step_system.h"
#include "solve/krylov/cell_kernels.h"

namespace leeward
{
  /// A preconditioner is kept until the rates of some cell have changed by this part.
  constexpr double outdated_rates = 0.25;

  /// Adds the columns of a matrix, times `factors`, to `result`. Most factors are zero.
  inline void
  add_columns(const double *matrix,
              const double *factors,
              const int     n_columns,
              const int     n_rows,
              double *__restrict result)
  {
    for (int column = 0; column < n_columns; ++column, matrix += n_rows)
      if (const double factor = factors[column]; factor != 0)
        for (int row = 0; row < n_rows; ++row)
          result[row] += factor * matrix[row];
  }

  /// Turns a matrix that is stored by rows into one that is stored by columns.
  inline std::vector<double>
  transposed(const std::vector<double> &matrix, const std::size_t n_rows)
  {
    const std::size_t   n_columns = matrix.size() / n_rows;
    std::vector<double> result(matrix.size());
    for (std::size_t i = 0; i < matrix.size(); ++i)
      result[i] = matrix[i % n_rows * n_columns + i / n_rows];
    return result;
  }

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

  /// The coefficients of the operator in space, in one time node of a step. Its rows
  /// are not divided by the masses. It keeps its values when the step moves on.
  class SpatialTerms
  {
  public:
    /// Collective.
    SpatialTerms(const StepSystem            &system,
                 int                          time_node,
                 std::optional<Linearization> linearized = std::nullopt);
    SpatialTerms(const SpatialTerms &) = delete;
    SpatialTerms &
    operator=(const SpatialTerms &) = delete;

    const Mesh                                 &mesh;
    const std::shared_ptr<const DiffusionRates> diffusion;
    const std::optional<Linearization>          linearization;

    const CellTerms &
    of_cell(const std::size_t cell) const
    {
      return cells[cell];
    }

    /// Adds what the kernels do not have: the term of axis_damping.h, or a Linearization's block.
    void
    add_dense_terms(int cell, const double *values, double *rows) const;

    /// What the flow carries across the hanging faces.
    const MortarRates mortar_rates;

    /// Volumes in unit time, which tell what matters in a cell.
    struct CellRates
    {
      double absorbing;
      double flowing;
      double exchanging;
    };

    CellRates
    rates_of(int cell) const;

    /// Whether some cell of this rank has rates that differ by more than outdated_rates.
    bool
    differs_from(const SpatialTerms &other, double inverse_dt) const;

  private:
    void
    replace_flow(double typical_flux_slope);
    void
    point_to_cells();

    std::vector<CellTerms> cells;
    std::vector<double>    derivative;
    std::vector<double>    transposed_derivative;

    /// Half the contravariant flux times the weight, by cell, axis and node.
    std::vector<double> half_fluxes;

    /// The reaction, the outflow and the diagonal part of the split form, by cell and node.
    std::vector<double> diagonal;

    /// By cell, face and node. They are not negative.
    std::vector<double> inflows;

    /// The reaction times the mass, by cell.
    std::vector<double> absorptions;

    /// With a Linearization, CellRates::flowing by cell.
    std::vector<double> flows;

    /// By cell. It has the damping at an axis or the graph viscosity, or is empty.
    std::vector<std::vector<double>> dampings;
  };
} // namespace leeward
