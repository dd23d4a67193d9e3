#include "mesh/polyhedra/polyhedra.h"
#include "scheme/cell_data.h"

#include <numeric>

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
    jump_on_facets = 0;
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
    if (nodal != nullptr)
      system.mesh().is_polyhedral() ? read_polyhedra(nodal, are_fluxes) :
                                      read_boxes(nodal, are_fluxes);
  }

  void
  CellDataOfStep::read_polyhedra(const double *nodal, const bool are_fluxes)
  {
    const Mesh                &mesh      = system.mesh();
    const ModalBasis          &basis     = mesh.polyhedra->basis;
    const std::vector<double> &on_facets = mesh.polyhedra->facet_means();
    Eigen::VectorXd            modes(basis.size);
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      {
        std::vector<double> &own = own_means.emplace_back(mesh.n_sides());
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            modes.noalias() =
              basis.from_nodes *
              Eigen::VectorXd::Map(nodal + system.index(cell, time_node), mesh.element.n_nodes);
            for (std::size_t side = mesh.side(cell, 0), end = side + mesh.n_faces(cell); side < end;
                 ++side)
              own[side] = std::inner_product(modes.data(), modes.data() + basis.size,
                                             &on_facets[side * basis.size], 0.);
          }
        upwind.emplace_back(mesh.n_sides(), 1, 1).values = mesh.values_across(own);
      }

    // On the boundary, the mean is that of the volume which enters.
    const NodalTable &given = step.forcing.inflow.table;
    for (std::size_t index = 0; index < system.graph.inflow.faces.size(); ++index)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        {
          const auto [cell, face] = system.graph.inflow.faces[index];
          double  volume          = 0;
          double &mean            = upwind[time_node](mesh.side(cell, face));
          for (int k = 0; k < mesh.element.n_face_nodes; ++k)
            if (const double rate = -system.face_flux(time_node, cell, face, k); rate > 0)
              {
                const double value = are_fluxes ? system.carried(given(index, time_node, k)) :
                                                  given(index, time_node, k);
                volume += rate;
                mean = volume == rate ? value : mean + rate / volume * (value - mean);
              }
        }
  }

  void
  CellDataOfStep::add_inflows_of_facets(const int time_node, const int cell)
  {
    const Mesh &mesh = system.mesh();
    for (int face = 0; face < mesh.n_faces(cell); ++face)
      {
        double rate = 0;
        for (int k = 0; k < mesh.element.n_face_nodes; ++k)
          rate -= mesh.element.face_weights[k] *
                  std::min(system.flow.outward(time_node, cell, face, k), 0.);
        if (rate == 0)
          continue;
        const std::size_t side = mesh.side(cell, face);
        data.inflows.push_back({time_node, CellData::no_node, rate, upwind[time_node](side)});
        data.jump_on_facets = std::max(
          data.jump_on_facets, std::abs(own_means[time_node][side] - upwind[time_node](side)));
      }
  }

  void
  CellDataOfStep::read_boxes(const double *nodal, const bool are_fluxes)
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
    if (step.gains != nullptr)
      {
        data.sources.resize(system.unknowns_per_cell());
        for (int time_node = 0, i = 0; time_node < system.n_time_nodes(); ++time_node)
          for (int node = 0; node < system.mesh().element.n_nodes; ++node, ++i)
            data.sources[i] +=
              step.gains[system.index(cell) + i] / system.flow.pores(time_node).mass(cell, node);
      }
    for (int time_node = 0; time_node < static_cast<int>(upwind.size()); ++time_node)
      if (system.mesh().is_polyhedral())
        add_inflows_of_facets(time_node, cell);
      else
        for (int face = 0; face < system.mesh().element.n_faces(); ++face)
          if (contains(system.graph.cells[cell].enters, face))
            data.add_inflows(system, time_node, face,
                             [&](const int k) { return upwind[time_node](cell, face, k); });
    return data;
  }
} // namespace leeward
