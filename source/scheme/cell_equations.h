#pragma once

#include "scheme/cell_data.h"
#include "scheme/cell_operator.h"

namespace leeward
{
  /// The equations of one cell without diffusion, for ordinary code (doc/method.md, "Nonlinear
  /// laws"). With the masses M, the row of time node i is
  ///
  ///     sum_j coupling(i, j) M_j m(u_j) + transport_i f(u_i) + M_i beta u_i = right-hand side.
  ///
  /// The coupling and the transport have a share of upwind finite volumes, the upwinding. Without
  /// upwinding and without laws, these are the rows of StepSystem times M. Unknowns are by time
  /// node and node.
  class CellEquations
  {
  public:
    explicit CellEquations(const StepSystem &system);

    const StepSystem system;
    const int        n_nodes;
    const int        n_time_nodes;
    const int        size;

    /// Whether fluid may appear or vanish in a cell.
    bool
    may_diverge(const int cell) const
    {
      return diverges_anywhere || (!has_fluid_source.empty() && has_fluid_source[cell]);
    }

    /// Asks for the flow of a cell ahead of its use. The cells of a wavefront lie far apart.
    void
    prefetch(std::size_t cell) const;

    /// Reads the coefficients of a cell.
    void
    move_to(int cell);

    /// M and M beta by unknown, and by node the M of the old state.
    std::vector<double> masses;
    std::vector<double> old_masses;
    std::vector<double> reactions;

    const CellOperator &
    transport(const int time_node) const
    {
      return transports[transports.size() > 1 ? time_node : 0];
    }

    /// The smallest beta in the cell.
    double
    least_reaction() const;

    /// The weight of each unknown in the sum of the cell's equations, as a mean over the step.
    void
    balance_weights(LawWeights *weights) const;

    /// The weight of an unknown in its own equation, with finite volumes alone.
    LawWeights
    own_weights(const int time_node, const int node) const
    {
      return {masses[time_node * n_nodes + node] * passing_time[time_node],
              transport(time_node).outgoing[node], reactions[time_node * n_nodes + node]};
    }

    /// `old` has the laws at the old values, and `fluxes` what each of the inflows carries.
    void
    right_hand_side(const CellData  &data,
                    const LawValues *old,
                    const double    *fluxes,
                    double          *rows) const;

    /// Sets `coupling` and the matrices of transport(). Call it before subtract_terms().
    void
    set_upwinding(double upwinding);

    /// By rows.
    std::vector<double> coupling;

    /// Subtracts the left-hand side from `rows`.
    void
    subtract_terms(const double *u, const LawValues *laws, double *rows) const;

  private:
    std::vector<CellOperator> transports;
    const bool                diverges_anywhere;
    std::vector<bool>         has_fluid_source;

    /// The rate at which finite volumes pass the storage from each time node to the next.
    std::vector<double> passing_time;
    std::vector<double> plain_coupling;
  };
} // namespace leeward
