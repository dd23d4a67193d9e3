#include "base/thresholds.h"
#include "limit/bounds.h"
#include "limit/flux_correction.h"
#include "limit/scaling.h"

namespace leeward
{
  namespace
  {
    /// The part of `demand` >= 0 that fits into `room`.
    double
    fraction_that_fits(const double demand, const double room)
    {
      return demand <= room || demand == 0 ? 1 : room <= 0 ? 0 : room / demand;
    }
  } // namespace

  FluxCorrection::FluxCorrection(const Layout         &layout,
                                 const UpwindGraph    &graph,
                                 const LimiterKernels &kernels)
    : layout(layout)
    , graph(graph)
    , kernels(kernels)
    , low_order(layout, 1)
    , n_slots(layout.cell_in_slot.size())
    , outside(static_cast<int>(n_slots + layout.mesh.remote_faces.size()))
    , volumes(n_slots)
    , low_order_means(n_slots)
    , gain_fraction(outside + 1)
    , loss_fraction(outside + 1)
  {
    const Mesh &mesh       = layout.mesh;
    const auto  is_entered = [&](const int cell, const int face) {
      return contains(graph.cells[cell].enters, face);
    };
    for (const auto &[cell, face] : mesh.remote_faces)
      if (is_entered(cell, face))
        remote_inlets.push_back({cell, face});
    links = Links(layout, mesh, remote_inlets, is_entered);

    gain_fraction[outside] = loss_fraction[outside] = 1; // the outside takes anything
    for (int axis = 0; axis < mesh.element.dim; ++axis)
      {
        antidiffusion[axis]   = Field(outside + 1);
        held_at_inflow[axis]  = Field(n_slots);
        held_at_outflow[axis] = Field(n_slots);
        upstream[axis].assign(n_slots, outside);
        downstream[axis].assign(n_slots, outside);
      }

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const int slot = layout.slot_of_cell[cell];
        volumes[slot]  = mesh.pores.volume(cell);
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (const Neighbor &other = mesh.across(cell, face); !other.is_boundary())
            {
              const int entry = other.is_local() ? layout.slot_of_cell[other.index] :
                                                   static_cast<int>(n_slots) + other.index;
              if (is_entered(cell, face))
                upstream[face / 2][slot] = entry;
              if (contains(graph.cells[cell].leaves, face))
                downstream[face / 2][slot] = entry;
            }
      }
  }

  void
  FluxCorrection::share(const std::function<Field &(int)> &field_for)
  {
    const std::vector<CellFace> &faces = layout.mesh.remote_faces;
    std::vector<double>          own(faces.size());
    for (std::size_t r = 0; r < faces.size(); ++r)
      own[r] = field_for(faces[r].face)[layout.slot_of_cell[faces[r].cell]];
    const std::vector<double> across = layout.mesh.exchange(own, 1);
    for (std::size_t r = 0; r < faces.size(); ++r)
      field_for(faces[r].face)[n_slots + r] = across[r];
  }

  void
  FluxCorrection::find_fractions(const Range &bounds, const double capacity)
  {
    share([&](const int face) -> Field & { return antidiffusion[face / 2]; });
    const int dim = layout.mesh.element.dim;
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      {
        double gains  = 0;
        double losses = 0;
        for (int axis = 0; axis < dim; ++axis)
          for (const double flux_in :
               {antidiffusion[axis][upstream[axis][slot]], -antidiffusion[axis][slot]})
            {
              gains += (std::abs(flux_in) + flux_in) / 2;
              losses += (std::abs(flux_in) - flux_in) / 2;
            }
        gain_fraction[slot] = fraction_that_fits(gains, (bounds.upper - low_order_means[slot]) *
                                                          capacity * volumes[slot]);
        loss_fraction[slot] = fraction_that_fits(losses, (low_order_means[slot] - bounds.lower) *
                                                           capacity * volumes[slot]);
      }
    share([&](int) -> Field & { return gain_fraction; });
    share([&](int) -> Field & { return loss_fraction; });
  }

  void
  FluxCorrection::hold_back(const int axis)
  {
    const auto held = [&](const std::size_t giver, const std::size_t taker) {
      return 1 - (antidiffusion[axis][giver] > 0 ?
                    std::min(loss_fraction[giver], gain_fraction[taker]) :
                    std::min(gain_fraction[giver], loss_fraction[taker]));
    };
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      {
        held_at_inflow[axis][slot] =
          upstream[axis][slot] == outside ? 0 : held(upstream[axis][slot], slot);
        held_at_outflow[axis][slot] = held(slot, downstream[axis][slot]);
      }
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
    task.low_order_means = low_order_means.data();
    for (int axis = 0; axis < system.mesh().element.dim; ++axis)
      {
        task.antidiffusion[axis]   = antidiffusion[axis].data();
        task.held_at_inflow[axis]  = held_at_inflow[axis].data();
        task.held_at_outflow[axis] = held_at_outflow[axis].data();
      }
    kernels.compare_orders(task);
    find_fractions(bounds, task.capacity);
    for (int axis = 0; axis < layout.mesh.element.dim; ++axis)
      hold_back(axis);

    // The rest of each flux goes back to its upwind nodes (equation 39), and the scaling follows.
    const std::vector<double> at_inlets = fetch_from_ranks(low_order.fields[0]);
    task.difference_at_inlets           = at_inlets.data();
    kernels.finish(
      {task.mesh, task.high_order, high_order.summaries.data(), bound_tables(bounds), true, &task});

    // What was kept from leaving the domain reacts in the same step.
    std::vector<double> held(layout.mesh.n_parts());
    for (const auto &[cell, face] : graph.outflow.faces)
      {
        const int slot = layout.slot_of_cell[cell];
        held[layout.mesh.across(cell, face).index] +=
          held_at_outflow[face / 2][slot] * antidiffusion[face / 2][slot];
      }
    for (std::size_t part = 0; part < held.size(); ++part)
      {
        rates.outflows[part] -= held[part];
        rates.carried_masses[part] -= held[part];
        rates.reaction += task.flow.reaction / task.capacity * held[part];
      }
    return true;
  }
} // namespace leeward
