#pragma once

#include "scheme/cell_equations.h"
#include "solve/krylov/coupled_system.h"

namespace leeward
{
  /// The equations of a whole step with nonlinear laws: the CellEquations of all cells, plus any
  /// diffusion of u, plus on polyhedra the blocks of the flow. Vectors are in cell order, and rows
  /// are not divided by the masses. All functions are collective.
  class NonlinearStep
  {
  public:
    NonlinearStep(const StepSystem &system, const KrylovWorkspace &workspace);

    /// Values, and the laws at them.
    struct Iterate
    {
      std::vector<double>    values;
      std::vector<LawValues> laws;
    };

    Iterate
    with_laws(std::vector<double> values) const;

    /// Takes the data of a step. The cells get their upwinding from the inflow that `guess`
    /// implies.
    void
    start(const StepData &step, const Iterate &guess);

    /// Whether any cell has upwinding.
    bool
    has_upwinding() const
    {
      return system.mesh().communicator.any(
        largest_magnitude(upwindings.data(), upwindings.size()) > 0);
    }

    /// The weight of each unknown in its own equation. See Laws::change_sums().
    std::vector<LawWeights> weights;

    /// Returns the sum of the residual's magnitudes.
    double
    compute_residual(const Iterate &iterate, std::vector<double> &residual);

    /// The derivative of the equations by u.
    CoupledSystem
    linearized_at(const Iterate &iterate);

  private:
    /// Diffusion selects the entropy solution too, and so saves some or all of the upwinding.
    double
    upwinding_beside_diffusion(int cell, double upwinding) const;

    /// Adds the terms of the flow between the cells to a Linearization of a time node.
    void
    add_flow_between_cells(const Iterate &iterate, int time_node, Linearization &part) const;

    CellEquations     equations;
    const StepSystem &system;
    CoupledSystem     diffusion;

    /// Of polyhedra. It acts on the fluxes f(u).
    std::optional<CoupledSystem> flow_between_cells;

    const StepData        *data = nullptr;
    std::vector<LawValues> old_laws;
    std::vector<double>    upwindings;

    /// The part of the right-hand side that the fixed values make, and on polyhedra the inflow.
    std::vector<double> fixed_terms;
  };
} // namespace leeward
