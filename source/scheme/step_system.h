#pragma once

#include "base/nodal_table.h"
#include "model/flow/flow.h"
#include "model/flow/upwind_graph.h"
#include "model/laws.h"
#include "scheme/absorption.h"
#include "scheme/batch/layout.h"
#include "scheme/diffusion.h"

namespace leeward
{

  /// The linear system of one step: equation 29 of the paper, with time as one more axis
  /// (doc/method.md, "The scheme"). Its rows are divided by the space-time masses, so the row of a
  /// node at time node i is
  ///
  ///     sum_j time_coupling(i, j) u_j + beta u + volume term + face terms + diffusion = rhs.
  ///
  /// Along each line of nodes, with the derivative matrix D and the contravariant rates c, the
  /// volume term of node k is the split form: the sum over m != k of D_km (c_k + c_m) (u_k + u_m)
  /// / 2. The term of a face node is the volume that leaves it in unit time, over its mass, times
  /// the upwind value. diffusion.h has the rest.
  ///
  /// If the pores change, time_coupling() acts on the masses times the values, and a row is divided
  /// by the mass in its own time node.
  ///
  /// This type only refers to the coefficients. A vector "in cell order" is laid out by index().
  struct StepSystem
  {
    const Layout      &layout;
    const UpwindGraph &graph;
    const Flow        &flow;
    const Absorption  &reaction;
    const Lobatto     &time_rule;

    /// Zero in steady mode.
    double inverse_dt;

    /// Whether the graph viscosity is added, as for the low-order solution of FCT.
    bool has_graph_viscosity = false;

    /// Null without diffusion.
    const Diffusion *diffusion = nullptr;

    /// Null if the storage and the flux are u. Otherwise the time terms act on m(u), and the flow
    /// and the pumps on f(u): see CellEquations.
    const Laws *laws = nullptr;

    const Mesh &
    mesh() const
    {
      return layout.mesh;
    }

    int
    n_time_nodes() const
    {
      return time_rule.size;
    }

    int
    unknowns_per_cell() const
    {
      return n_time_nodes() * mesh().element.n_nodes;
    }

    std::size_t
    n_unknowns() const
    {
      return std::size_t(mesh().n_cells()) * unknowns_per_cell();
    }

    std::size_t
    index(const int cell, const int time_node = 0, const int node = 0) const
    {
      assert(is_index(cell, mesh().n_cells()) && is_index(time_node, n_time_nodes()) &&
             is_index(node, mesh().element.n_nodes));
      return (std::size_t(cell) * n_time_nodes() + time_node) * mesh().element.n_nodes + node;
    }

    /// Of a whole vector in cell order.
    Places
    all_places() const
    {
      return {0, 0, unknowns_per_cell()};
    }

    /// Copies a field into one time node of a vector in cell order, and back.
    void
    to_cell_order(const Field &field, const int time_node, double *vector) const
    {
      layout.to_cell_order(field, vector + time_node * mesh().element.n_nodes, unknowns_per_cell());
    }
    void
    from_cell_order(const double *vector, const int time_node, Field &field) const
    {
      layout.from_cell_order(vector + time_node * mesh().element.n_nodes, field,
                             unknowns_per_cell());
    }

    /// A vector in cell order that has this field at each time node.
    std::vector<double>
    at_all_time_nodes(const Field &field) const
    {
      std::vector<double> vector(n_unknowns());
      for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
        to_cell_order(field, time_node, vector.data());
      return vector;
    }

    /// Calls work(time node, cell, face, k), in the order of BoundaryValues::table.
    template <typename Work>
    void
    for_each_node_on(const BoundaryFaces &list, const Work &work) const
    {
      for (const auto &[cell, face] : list.faces)
        for (int time_node = 0; time_node < n_time_nodes(); ++time_node)
          for (int k = 0; k < mesh().element.n_face_nodes; ++k)
            work(time_node, cell, face, k);
    }

    /// Calls visit(node, rate) with the weights of a cell's values in the volume that leaves
    /// through a face in unit time. Those of a polyhedron may be negative, but their sum is not.
    template <typename Visit>
    void
    for_each_term_of_outflow(const int    time_node,
                             const int    cell,
                             const int    face,
                             const Visit &visit) const
    {
      const Element      &element = mesh().element;
      std::vector<double> rates;
      for (int k = 0; k < element.n_face_nodes; ++k)
        if (const double rate = element.face_weights[k] * flow.outward(time_node, cell, face, k);
            rate > 0)
          {
            rates.resize(mesh().is_polyhedral() ? element.n_nodes : 0);
            if (rates.empty())
              visit(element.face_node(face, k), rate);
            else
              mesh().for_each_term_of_trace(
                cell, face, k,
                [&](const int node, const double weight) { rates[node] += weight * rate; });
          }
      for (std::size_t node = 0; node < rates.size(); ++node)
        visit(static_cast<int>(node), rates[node]);
    }

    /// Calls visit(part, cell, node, rate) for each node from which the flow or a pump takes the
    /// tracer out of the domain, with the volume in unit time.
    template <typename Visit>
    void
    for_each_exit(const int time_node, const Visit &visit) const
    {
      for (const CellFace &at : graph.outflow.faces)
        for_each_term_of_outflow(
          time_node, at.cell, at.face, [&](const int node, const double rate) {
            visit(mesh().across(at.cell, at.face).index, at.cell, node, rate);
          });
      for (const NodeSource &source : flow.sources(time_node))
        if (flow.is_pump(source))
          visit(source.part, source.cell, source.node, -source.rate);
    }

    /// Whether the flow and the reaction make all blocks Kronecker sums.
    bool
    has_constant_coefficients() const
    {
      return flow.uniform_velocity() && reaction.is_constant();
    }

    bool
    depends_on_time() const
    {
      return flow.depends_on_time() || reaction.depends_on_time() ||
             (diffusion != nullptr && diffusion->depends_on_time());
    }

    /// The factor of the old solution in the right-hand side of the first time node, if the pores
    /// stay as they are.
    double
    old_factor() const
    {
      return inverse_dt / time_rule.weights[0];
    }

    /// The time derivative with its upwind flux: the weight of time node `from` in time node `to`.
    double
    time_coupling(int to, int from) const;

    /// Whether the cells of an aquifer have their own couplings. Those have the same weighted sum
    /// over the time nodes.
    bool
    has_couplings_by_cell() const;

    /// By rows.
    void
    write_time_coupling(int cell, double *matrix) const;

    /// The outward flux of u = 1 through a face node, weighted for the mean over the step.
    double
    face_flux(const int time_node, const int cell, const int face, const int k) const
    {
      return time_rule.weights[time_node] * mesh().element.face_weights[k] *
             flow.outward(time_node, cell, face, k);
    }

    /// About how often the flow crosses the domain in this step. An error in a flux is an error in
    /// the mass that many times as large. It is 1 in steady mode, where the budget is one of
    /// fluxes.
    double
    crossings() const
    {
      return inverse_dt > 0 ? flow.crossing_rate() / inverse_dt : 1;
    }

    /// What a unit of volume carries that comes in with this value.
    double
    carried(const double datum) const
    {
      return laws != nullptr ? laws->flux_of_datum(datum) : datum;
    }

    /// For constant coefficients only.
    ConstantFlow
    constant_flow() const;

    /// The nodes without flow or reaction in a cell without diffusion, as on a no-slip wall. Only
    /// steady mode has any.
    std::vector<int>
    stagnant_nodes(int cell) const;

    /// The stagnant nodes that occur in no equation at all, since nothing flows along their lines.
    std::vector<int>
    undetermined_nodes(int cell) const;
  };
} // namespace leeward
