#pragma once

#include "scheme/step_system.h"

namespace leeward
{
  /// What the flow and the pumps do within one cell at one time node, as volumes in unit time.
  /// Outside the sweep's kernels and the matrix-free operator, all blocks, matrices and balance
  /// weights of the flow derive from this class.
  ///
  /// The split form passes q_km (f_k + f_m) / 2 between any two nodes of a line. The sum of the
  /// q_km that cross the gap between two neighbouring nodes is the flow through that gap. So upwind
  /// finite volumes between the nodes have the same balance, and keep the same constants.
  class CellOperator
  {
  public:
    explicit CellOperator(const Element &element);

    /// A polyhedron has only its pumps, its upwinding and an uneven divergence here. Its other
    /// terms are ModalBlocks.
    ///
    /// Without `may_pump`, the caller knows that the cell has no pump.
    void
    read(const StepSystem &system, int time_node, int cell, bool may_pump);

    /// By axis and node: the contravariant velocity.
    std::vector<double> velocities;

    /// By node: what leaves the cell through its faces and by pumps.
    std::vector<double> leaving;

    /// Derives the flows between the nodes from `velocities` and `leaving`, as read() does.
    void
    connect_nodes();

    /// By node: `leaving`, plus what goes to the neighbouring nodes.
    std::vector<double> outgoing;

    /// The flow from a node to the next one along an axis.
    double
    passing(const int axis, const int node) const
    {
      return gaps[axis * element.n_nodes + node];
    }

    /// What leaves a node, less what comes from the other nodes.
    double
    net_outflow(int node) const;

    /// Of a polyhedron: the terms, by rows, that keep constants where the sources are not even.
    /// They are skew but for their diagonal. The result is empty if the sources are even.
    std::vector<double>
    uneven_terms() const;

    /// Equation 35 of the paper, which draws each node towards the mean of its line. The matrix is
    /// stored by rows.
    std::vector<double>
    graph_viscosity() const;

    /// Sets `matrix` and `damping_factor`, for this share of finite volumes and this typical f'(u).
    void
    assemble(double upwinding, double flux_slope);

    /// Acts on the nodal fluxes f. It is stored by columns, `stride` apart, and padded with zeros.
    std::vector<double> matrix;
    const int           stride;

    /// The matrix of axis_damping(), and its factor. It acts on u and not on f: a node on the axis
    /// has no mass, and so would have no value where it needs a flux that f does not reach.
    std::vector<double> damping;
    double              damping_factor = 1;

    /// Rounds the length of a column up to a multiple of the widest pack.
    static int
    padded(const int length)
    {
      constexpr int widest_pack = 8;
      return (length + widest_pack - 1) / widest_pack * widest_pack;
    }

  private:
    /// Calls work(axis, first node, distance between nodes) for each line.
    template <typename Work>
    void
    for_each_line(const Work &work) const;

    void
    read_polyhedron(const StepSystem &system, int time_node, int cell);

    const Element &element;

    /// Of a polyhedron: the volume that leaves through its facets, and by node what its divergence
    /// has beyond an even one.
    std::optional<double> through_facets;
    std::vector<double>   uneven;

    /// q_km for k < m, line by line.
    std::vector<double> pairs;
    std::vector<double> gaps;
  };
} // namespace leeward
