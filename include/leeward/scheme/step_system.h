#pragma once

#include <leeward/local/cell_tables.h>
#include <leeward/scheme/coefficient.h>
#include <leeward/scheme/diffusion.h>
#include <leeward/sweep/schedule.h>

namespace leeward
{
  /// The linear system of one step (equation 29, with time as one more axis). Its rows
  /// are divided by the space-time mass matrix. A vector of it in cell order holds, for each cell,
  /// the time nodes one after another.
  struct StepSystem
  {
    const Schedule    &schedule;
    const Flow        &flow;
    const Coefficient &reaction;
    const Lobatto     &time_rule;

    /// Zero in steady mode.
    double inverse_dt;

    /// Whether the graph viscosity is added, as for the low-order solution of FCT.
    bool has_graph_viscosity = false;

    /// Null if there is none.
    const Diffusion *diffusion = nullptr;

    const Mesh &
    mesh() const
    {
      return schedule.mesh;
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

    /// Whether the flow and the reaction make all blocks Kronecker sums.
    bool
    is_constant() const
    {
      return flow.uniform_velocity() && reaction.expression.is_constant();
    }

    bool
    depends_on_time() const
    {
      return flow.depends_on_time() || reaction.expression.depends_on_time() ||
             (diffusion != nullptr && diffusion->diffusivity.depends_on_time());
    }

    /// The factor of the old solution in the right-hand side of the first time node.
    double
    old_factor() const
    {
      return inverse_dt / time_rule.weights[0];
    }

    /// The time derivative with its upwind flux: the weight of time node `from` in time node `to`.
    double
    time_coupling(int to, int from) const;

    /// The outward flux, lifted into the row of its node. It is negative for inflow.
    double
    face_rate(const int time_node, const int cell, const int face, const int k) const
    {
      const Element &element = mesh().element;
      return flow.outward(time_node, cell, face, k) /
             (mesh().pores.volume(cell) * mesh().pores.density(cell, element.face_node(face, k)) *
              element.rule.weights[0]);
    }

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

    /// For constant coefficients only.
    ConstantFlow
    constant_flow() const;

    /// The nodes without flow or reaction in a cell without diffusion, as on a no-slip wall. Only
    /// steady mode has any.
    std::vector<int>
    stagnant_nodes(int cell) const;

    /// Those of them that occur in no equation at all, as nothing flows along their lines either.
    std::vector<int>
    undetermined_nodes(int cell) const;

    /// The diagonal block of a cell, by rows.
    std::vector<double>
    cell_matrix(int cell) const;
  };

} // namespace leeward
