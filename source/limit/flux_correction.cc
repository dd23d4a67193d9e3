#include "base/thresholds.h"
#include "limit/bounds.h"
#include "limit/flux_correction.h"
#include "limit/scaling.h"

namespace leeward
{
  FluxCorrection::FluxCorrection(const Layout         &layout,
                                 const UpwindGraph    &graph,
                                 const LimiterKernels &kernels)
    : layout(layout)

    , kernels(kernels)
    , low_order(layout, 1)
    , zalesak(layout, graph)
  {
    const auto is_entered = [&](const int cell, const int face) {
      return contains(graph.cells[cell].enters, face);
    };
    for (const auto &[cell, face] : layout.mesh.remote_faces)
      if (is_entered(cell, face))
        remote_inlets.push_back({cell, face});
    links = Links(layout, layout.mesh, remote_inlets, is_entered);
  }

  std::vector<double>
  FluxCorrection::fetch_from_ranks(const Field &field) const
  {
    const Mesh         &mesh = layout.mesh;
    const int           n    = mesh.element.n_face_nodes;
    std::vector<double> own;
    for (const auto &[cell, face] : mesh.remote_faces)
      for (int k = 0; k < n; ++k)
        own.push_back(field[layout.index(cell, mesh.element.face_node(face, k))]);
    const std::vector<double> across = mesh.exchange(own, n);

    std::vector<double> values;
    for (const auto &[cell, face] : remote_inlets)
      std::copy_n(&across[std::size_t(mesh.across(cell, face).index) * n], n,
                  std::back_inserter(values));
    return values;
  }

  bool
  FluxCorrection::apply(const StepSystem    &system,
                        const Range         &bounds,
                        const LowOrderSolve &solve,
                        StepSolution        &high_order,
                        MassRates           &rates)
  {
    // The scaling limiter is enough while all means are within the bounds.
    Range means;
    for (const BatchSummary &summary : high_order.summaries)
      means.include(Range{summary.mean_min, summary.mean_max});
    if (!layout.mesh.communicator.any(!bounds.holds(means, threshold::visible_excess)))
      {
        scale_field(kernels, layout, bounds, high_order.fields[0], high_order.summaries);
        return false;
      }

    // The low-order solution is within the bounds at any time step.
    StepSystem low_order_system          = system;
    low_order_system.has_graph_viscosity = true;
    solve(low_order_system, low_order);

    // Zalesak's limiter finds how much of each antidiffusive flux the means allow (equation 38).
    FctTask task         = {};
    task.mesh            = layout.tables();
    task.links           = links.tables();
    task.flow            = system.constant_flow();
    task.capacity        = system.inverse_dt + task.flow.reaction;
    task.high_order      = high_order.fields[0].data();
    task.difference      = low_order.fields[0].data();
    task.low_order_means = zalesak.low_order_means.data();
    for (int axis = 0; axis < system.mesh().element.dim; ++axis)
      {
        task.antidiffusion[axis]   = zalesak.antidiffusion[axis].data();
        task.held_at_inflow[axis]  = zalesak.held_at_inflow[axis].data();
        task.held_at_outflow[axis] = zalesak.held_at_outflow[axis].data();
      }
    kernels.compare_orders(task);
    zalesak.limit(bounds, task.capacity);

    // The rest of each flux goes back to its upwind nodes (equation 39), and the scaling follows.
    const std::vector<double> at_inlets = fetch_from_ranks(low_order.fields[0]);
    task.difference_at_inlets           = at_inlets.data();
    kernels.finish(
      {task.mesh, task.high_order, high_order.summaries.data(), bound_tables(bounds), true, &task});

    // What was kept from leaving the domain reacts in the same step.
    const std::vector<double> held = zalesak.held_at_boundary();
    for (std::size_t part = 0; part < held.size(); ++part)
      {
        rates.outflows[part] -= held[part];
        rates.carried_masses[part] -= held[part];
        rates.reaction += task.flow.reaction / task.capacity * held[part];
      }
    return true;
  }
} // namespace leeward
