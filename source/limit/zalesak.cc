#include "limit/zalesak.h"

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

  Zalesak::Zalesak(const Layout &layout, const UpwindGraph &graph)
    : layout(layout)
    , graph(graph)
    , n_slots(layout.cell_in_slot.size())
    , outside(static_cast<int>(n_slots + layout.mesh.remote_faces.size()))
    , volumes(n_slots)
    , gain_fraction(outside + 1)
    , loss_fraction(outside + 1)
  {
    const Mesh &mesh       = layout.mesh;
    low_order_means        = Field(n_slots);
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
              if (contains(graph.cells[cell].enters, face))
                upstream[face / 2][slot] = entry;
              if (contains(graph.cells[cell].leaves, face))
                downstream[face / 2][slot] = entry;
            }
      }
  }

  void
  Zalesak::share(const std::function<Field &(int)> &field_for)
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
  Zalesak::limit(const Range &bounds, const double capacity)
  {
    share([&](const int face) -> Field & { return antidiffusion[face / 2]; });
    find_fractions(bounds, capacity);
    share([&](int) -> Field & { return gain_fraction; });
    share([&](int) -> Field & { return loss_fraction; });
    for (int axis = 0; axis < layout.mesh.element.dim; ++axis)
      hold_back(axis);
  }

  void
  Zalesak::find_fractions(const Range &bounds, const double capacity)
  {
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
  }

  void
  Zalesak::hold_back(const int axis)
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
  Zalesak::held_at_boundary() const
  {
    std::vector<double> fluxes(layout.mesh.n_parts());
    for (const auto &[cell, face] : graph.outflow.faces)
      {
        const int slot = layout.slot_of_cell[cell];
        fluxes[layout.mesh.across(cell, face).index] +=
          held_at_outflow[face / 2][slot] * antidiffusion[face / 2][slot];
      }
    return fluxes;
  }
} // namespace leeward
