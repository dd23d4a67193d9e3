#include "scheme/cell_data.h"

namespace leeward
{
  void
  CellData::move_to(const StepSystem    &system,
                    const int            new_cell,
                    const double        *old_field,
                    const double *const *source_fields,
                    const double         source_factor)
  {
    cell                      = new_cell;
    const int         n_nodes = system.mesh().element.n_nodes;
    const std::size_t first   = system.layout.index(cell, 0);
    const auto        read    = [&](const double *field, double *values) {
      for (int node = 0; node < n_nodes; ++node)
        values[node] = field[first + node * system.layout.lanes];
    };
    old.resize(old_field != nullptr && system.inverse_dt > 0 ? n_nodes : 0);
    if (!old.empty())
      read(old_field, old.data());
    sources.resize(source_fields[0] != nullptr ? system.unknowns_per_cell() : 0);
    for (int time_node = 0; time_node < system.n_time_nodes() && !sources.empty(); ++time_node)
      read(source_fields[time_node], &sources[time_node * n_nodes]);
    for (double &source : sources)
      source *= source_factor;
    inflows.clear();
  }

  Range
  CellData::range() const
  {
    Range all;
    for (const double value : old)
      all.include(value);
    for (const Inflow &inflow : inflows)
      all.include(inflow.value);
    return all;
  }

  CellDataOfStep::CellDataOfStep(const StepSystem &system,
                                 const StepData   &step,
                                 const double     *nodal,
                                 const bool        are_fluxes)
    : system(system)
    , step(step)
  {
    const Mesh    &mesh    = system.mesh();
    const Element &element = mesh.element;
    const Mortar   mortar(mesh);
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      {
        const auto own = [&](const int cell, const int face, const int k) {
          return nodal[system.index(cell, time_node, element.face_node(face, k))];
        };
        NodalTable &table =
          upwind.emplace_back(mesh.n_cells(), element.n_faces(), element.n_face_nodes);
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int face = 0; face < element.n_faces(); ++face)
            for (int k = 0; k < element.n_face_nodes; ++k)
              table(cell, face, k) = own(cell, face, k);
        table.values = mesh.swap_across_faces(table.values);
        mortar.apply_everywhere(mortar.rates_of(system.flow, time_node), own,
                                [&](const int cell, const int face, const int k,
                                    const double received) { table(cell, face, k) = received; });
      }

    const double *value = step.forcing.inflow.table.values.data();
    system.for_each_node_on(
      system.graph.inflow, [&](const int time_node, const int cell, const int face, const int k) {
        upwind[time_node](cell, face, k) = are_fluxes ? system.carried(*value) : *value;
        ++value;
      });
  }

  const CellData &
  CellDataOfStep::of_cell(const int cell)
  {
    FieldPointers sources = {};
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      sources[time_node] = step.forcing.source(time_node);
    data.move_to(system, cell, step.old.data(), sources.data(), step.forcing.source_factor());
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      for (int face = 0; face < system.mesh().element.n_faces(); ++face)
        if (contains(system.graph.cells[cell].enters, face))
          data.add_inflows(system, time_node, face,
                           [&](const int k) { return upwind[time_node](cell, face, k); });
    return data;
  }
} // namespace leeward
