#include "scheme/axis_damping.h"
#include "solve/krylov/spatial_terms.h"

#include <cmath>

namespace leeward
{
  namespace
  {
    std::shared_ptr<const DiffusionRates>
    no_diffusion(const Mesh &mesh)
    {
      if (mesh.is_polyhedral())
        return nullptr;
      const NodalTable on_faces(mesh.n_cells(), mesh.element.n_faces(), mesh.element.n_face_nodes);
      const NodalTable on_sides = Mortar(mesh).make_table();
      return std::make_shared<DiffusionRates>(
        DiffusionRates{mesh.element,
                       true,
                       std::vector<double>(mesh.nodes().size() * mesh.element.dim),
                       std::vector<double>(mesh.element.n_face_nodes),
                       std::vector<int>(std::size_t(mesh.n_cells()) * mesh.element.n_faces()),
                       on_faces,
                       {on_sides, on_sides}});
    }

    /// The axis of a cell that is a face's own axis number `face_axis`.
    int
    tangent(const int face, const int face_axis)
    {
      return face_axis < face / 2 ? face_axis : face_axis + 1;
    }
  } // namespace

  class SpatialTerms::DepthsAcross
  {
  public:
    /// Collective.
    DepthsAcross(const Mesh &mesh, const DiffusionRates &rates)
      : mesh(mesh)
      , rates(rates)
      , per_face((mesh.element.dim - 1) * mesh.element.n_face_nodes)
    {
      if (rates.is_orthogonal)
        return;
      for (const auto &[cell, face] : mesh.remote_faces)
        for (int face_axis = 0; face_axis + 1 < mesh.element.dim; ++face_axis)
          std::copy_n(rates.depths_at(cell, face, tangent(face, face_axis)),
                      mesh.element.n_face_nodes, std::back_inserter(remote));
      if (per_face > 0)
        remote = mesh.exchange(remote, per_face);
    }

    /// Calls take(face axis, k, depth), unless the depths are zero. See Element::place_across().
    template <typename Take>
    void
    read(const int cell, const int face, const Take &take) const
    {
      const Element  &element = mesh.element;
      const Neighbor &other   = mesh.across(cell, face);
      if (rates.is_orthogonal || other.is_boundary() || other.is_hanging())
        return;
      for (int face_axis = 0; face_axis + 1 < element.dim; ++face_axis)
        {
          const int     theirs = contains(other.orientation, 2) ? 1 - face_axis : face_axis;
          const double  sign   = contains(other.orientation, theirs) ? -1 : 1;
          const double *depths =
            other.is_local() ?
              rates.depths_at(other.index, other.face, tangent(other.face, theirs)) :
              &remote[std::size_t(other.index) * per_face + theirs * element.n_face_nodes];
          for (int k = 0; k < element.n_face_nodes; ++k)
            take(face_axis, k, sign * depths[element.node_across(other.orientation, k)]);
        }
    }

  private:
    const Mesh           &mesh;
    const DiffusionRates &rates;
    const int             per_face;
    std::vector<double>   remote;
  };

  SpatialTerms::SpatialTerms(const StepSystem                   &system,
                             const int                           time_node,
                             std::shared_ptr<const CellBatches>  given_batches,
                             std::optional<Linearization>        linearized,
                             std::shared_ptr<const SpatialTerms> latest)
    : mesh(system.mesh())
    , batches(std::move(given_batches))
    , diffusion(system.diffusion != nullptr ? system.diffusion->rates(time_node) :
                                              no_diffusion(mesh))
    , linearization(std::move(linearized))
    , mortar_rates(Mortar(mesh).rates_of(system.flow, time_node))
    , rates(mesh.n_cells())
    , flow_terms(system.flow.terms(time_node))
    , dampings((mesh.thickness.is_turned || system.has_graph_viscosity) && !linearization ?
                 mesh.n_cells() :
                 0)
  {
    if (linearization)
      capacities = std::move(linearization->capacities);
    else if (system.flow.pores_change())
      capacities = system.flow.pores(time_node).masses(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        rates[cell].volume = system.flow.pores(time_node).volume(cell);
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          rates[cell].absorbing +=
            system.flow.pores(time_node).mass(cell, node) * system.reaction(time_node, cell, node);
      }
    if (mesh.is_polyhedral())
      write_polyhedra(system, time_node, std::move(latest));
    else
      {
        latest.reset();
        write_tables(system, time_node);
      }
  }

  SpatialTerms::SpatialTerms(const SpatialTerms        &plain,
                             const std::vector<double> &absorbing,
                             std::vector<double>        new_capacities)
    : mesh(plain.mesh)
    , batches(plain.batches)
    , diffusion(plain.diffusion)
    , linearization(plain.linearization)
    , capacities(std::move(new_capacities))
    , layers(plain.layers)
    , diagonal(plain.diagonal)
    , mortar_rates(plain.mortar_rates)
    , rates(plain.rates)
    , flow_terms(plain.flow_terms)
    , layouts(plain.layouts)
    , places(plain.places)
    , tables(plain.tables.size())
    , dampings(plain.dampings)
  {
    std::copy_n(plain.tables.data(), tables.size(), tables.data());
    diagonal.resize(mesh.is_polyhedral() ? absorbing.size() : 0);
    for (int cell = 0, i = 0; cell < mesh.n_cells(); ++cell)
      {
        const int batch = batches->slots[cell] / batches->lanes;
        for (int node = 0; node < mesh.element.n_nodes; ++node, ++i)
          {
            rates[cell].absorbing += std::max(absorbing[i], 0.);
            (mesh.is_polyhedral() ?
               diagonal[i] :
               tables[places[batch].first + batches->slots[cell] % batches->lanes +
                      (layout_of(batch).diagonal + node) * batches->lanes]) += absorbing[i];
          }
      }
  }

  void
  SpatialTerms::write_polyhedra(const StepSystem                   &system,
                                const int                           time_node,
                                std::shared_ptr<const SpatialTerms> latest)
  {
    const Element &element = mesh.element;
    if (linearization)
      layers = std::move(linearization->layers);
    else if (latest && latest->have_transport_of(system, time_node))
      layers = latest->layers;
    else
      {
        latest.reset();
        layers = {{std::make_shared<const ModalBlocks>(*batches, &system.flow, time_node,
                                                       diffusion.get())}};
      }

    const FlowSum &flows = system.flow.terms(time_node);
    const bool     is_uneven =
      !linearization && !flows.empty() && !flows[0].field->uneven_sources.empty();
    dampings.resize(is_uneven ? mesh.n_cells() : 0);
    diagonal.resize(linearization ||
                        (system.reaction.is_constant() && system.reaction.value() == 0) ?
                      0 :
                      mesh.nodes().size());
    CellOperator flow(element);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for (int node = 0; node < element.n_nodes; ++node)
          {
            for (int axis = 0; axis < element.dim; ++axis)
              rates[cell].flowing +=
                element.weights[node] *
                std::abs(system.flow.contravariant(time_node, cell, axis, node));
            if (!diagonal.empty())
              diagonal[std::size_t(cell) * element.n_nodes + node] =
                system.flow.pores(time_node).mass(cell, node) *
                system.reaction(time_node, cell, node);
          }
        rates[cell].flowing *= linearization ? system.laws->typical().flux_slope : 1;
        if (diffusion)
          {
            const double *exchanges = &diffusion->exchanges(mesh.side(cell, 0));
            rates[cell].exchanging =
              std::reduce(exchanges, exchanges + mesh.n_faces(cell) * element.n_face_nodes);
          }
        if (is_uneven)
          {
            flow.read(system, time_node, cell, false);
            dampings[cell] = flow.uneven_terms();
          }
      }
  }

  void
  SpatialTerms::write_tables(const StepSystem &system, const int time_node)
  {
    const Element &element = mesh.element;
    for (const bool is_general : {false, true})
      layouts[is_general ? 1 : 0] =
        table_layout(element.dim, element.n_nodes, element.n_face_nodes, is_general);
    const DepthsAcross across(mesh, *diffusion);
    place_tables(across);

    CellOperator flow(element);
    for (int batch = 0; batch < batches->size(); ++batch)
      for (int lane = 0; lane < batches->batches[batch].n_cells; ++lane)
        {
          const Column<double> column = {&tables[places[batch].first + lane], batches->lanes,
                                         layout_of(batch), element.n_face_nodes};
          write_flow(system, time_node, batches->cells_of(batch)[lane], flow, column);
          write_diffusion(batches->cells_of(batch)[lane], across, column);
        }
  }

  bool
  SpatialTerms::have_transport_of(const StepSystem &system, const int time_node) const
  {
    return flow_terms == system.flow.terms(time_node) &&
           (system.diffusion == nullptr || system.diffusion->rates(time_node) == diffusion);
  }

  bool
  SpatialTerms::hold_for(const StepSystem &system, const int time_node) const
  {
    return !system.reaction.of_reaction.expression.depends_on_time() &&
           !system.flow.pores_change() && have_transport_of(system, time_node);
  }

  void
  SpatialTerms::place_tables(const DepthsAcross &across)
  {
    const Element &element  = mesh.element;
    const auto     is_plain = [&](const int cell) {
      bool holds = true;
      for (int face = 0; face < element.n_faces(); ++face)
        {
          const Neighbor &other  = mesh.across(cell, face);
          const double   *depths = diffusion->depths_at(cell, face, face / 2);
          for (int k = 0; k < element.n_face_nodes && other.is_boundary(); ++k)
            holds = holds && (depths[k] != 0 || diffusion->exchanges(cell, face, k) == 0);

          across.read(cell, face,
                          [&](int, int, const double depth) { holds = holds && depth == 0; });
        }
      for (int axis = 1; axis < element.dim && !diffusion->is_orthogonal; ++axis)
        for (int other = 0; other < axis; ++other)
          holds = holds && largest_magnitude(diffusion->conductances_at(cell, axis, other),
                                                 element.n_nodes) == 0;
      return holds;
    };

    std::size_t size = 0;
    for (int batch = 0; batch < batches->size(); ++batch)
      {
        const int *cells = batches->cells_of(batch);
        places.push_back(
          {size, !std::all_of(cells, cells + batches->batches[batch].n_cells, is_plain)});
        size += std::size_t(layout_of(batch).size) * batches->lanes;
      }
    tables = Field(size);
  }

  void
  SpatialTerms::write_flow(const StepSystem     &system,
                           const int             time_node,
                           const int             cell,
                           CellOperator         &flow,
                           const Column<double> &column)
  {
    const Element &element = mesh.element;
    flow.read(system, time_node, cell, true);
    for (int node = 0; node < element.n_nodes; ++node)
      {
        const double mass = system.flow.pores(time_node).mass(cell, node);

        if (!linearization)
          column[column.layout.diagonal + node] =
            mass * system.reaction.of_reaction(time_node, cell, node) +
            (flow.leaving[node] + flow.net_outflow(node)) / 2;
      }
    for (int first = 0; first < element.dim * element.n_nodes; first += element.n_nodes)
      for (int node = 0; node < element.n_nodes; ++node)
        {
          const double flux = element.weights[node] * flow.velocities[first + node];
          rates[cell].flowing += std::abs(flux);
          column[column.layout.half_fluxes + first + node] = linearization ? 0 : flux / 2;
        }
    if (linearization)
      rates[cell].flowing *= system.laws->typical().flux_slope;
    if (!dampings.empty())
      dampings[cell] = system.has_graph_viscosity ? flow.graph_viscosity() : flow.damping;

    for (int face = 0;
         face < element.n_faces() && !(linearization && linearization->upwind_slopes.empty());
         ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        column.on_face(face, k, TableLayout::inflow) =
          element.face_weights[k] * std::max(-system.flow.outward(time_node, cell, face, k), 0.) *
          (linearization ? linearization->upwind_slopes[diffusion->exchanges.index(cell, face, k)] :
                           1);
  }

  void
  SpatialTerms::write_diffusion(const int             cell,
                                const DepthsAcross   &across,
                                const Column<double> &column)
  {
    const Element     &element    = mesh.element;
    const TableLayout &layout     = column.layout;
    const bool         is_general = &layout == &layouts[1];
    for (int axis = 0; axis < element.dim; ++axis)
      for (int other = is_general ? 0 : axis; other <= axis; ++other)
        if (const double *conductances = diffusion->conductances_at(cell, axis, other))
          for (int node = 0; node < element.n_nodes; ++node)
            column[layout.conductances + axis_pair(element.dim, axis, other) * element.n_nodes +
                   node] = conductances[node];

    for (int face = 0; face < element.n_faces(); ++face)
      {
        for (int k = 0; k < element.n_face_nodes; ++k)
          {
            rates[cell].exchanging += diffusion->exchanges(cell, face, k);
            if (!mesh.across(cell, face).is_hanging())
              column.on_face(face, k, TableLayout::exchange) = diffusion->exchanges(cell, face, k);
          }
        if (!is_general)
          continue;
        for (int axis = 0; axis < element.dim; ++axis)
          if (const double *depths = diffusion->depths_at(cell, face, axis))
            for (int k = 0; k < element.n_face_nodes; ++k)
              column.on_face(face, k, TableLayout::depths + axis) = depths[k];
        across.read(cell, face, [&](const int face_axis, const int k, const double depth) {
          column.on_face(face, k, layout.depths_across + face_axis) = depth;
        });
      }
  }

  void
  SpatialTerms::add_dense_terms(const int cell, const double *values, double *__restrict rows) const
  {
    if (!dampings.empty())
      add_axis_damping(dampings[cell], values, rows);
    if (!linearization || linearization->blocks.empty())
      return;
    const int     n      = mesh.element.n_nodes;
    const double *column = &linearization->blocks[std::size_t(cell) * n * n];
    for (int node = 0; node < n; ++node, column += n)
      if (const double value = values[node]; value != 0)
        for (int row = 0; row < n; ++row)
          rows[row] += value * column[row];
  }

  SpatialTerms::CellRates
  SpatialTerms::changes_in(const int cell, const SpatialTerms &other) const
  {
    const Element &element  = mesh.element;
    CellRates      changes  = {std::abs(other.rates[cell].absorbing - rates[cell].absorbing), 0, 0,
                               std::abs(other.rates[cell].volume - rates[cell].volume)};
    const std::size_t first = mesh.side(cell, 0) * element.n_face_nodes;
    const std::size_t end   = first + std::size_t(mesh.n_faces(cell)) * element.n_face_nodes;
    for (std::size_t i = first; i < end && diffusion != other.diffusion; ++i)
      changes.exchanging +=
        std::abs(diffusion->exchanges.values[i] - other.diffusion->exchanges.values[i]);
    if (!mesh.is_polyhedral())
      {
        const Column<const double> ours   = of_cell(cell);
        const Column<const double> theirs = other.of_cell(cell);
        for (int i = ours.layout.half_fluxes; i < ours.layout.conductances; ++i)
          changes.flowing += 2 * std::abs(ours[i] - theirs[i]);
      }
    else if (flow_terms != other.flow_terms)
      for (int i = 0, count = element.dim * element.n_nodes; i < count; ++i)
        {
          double change = 0;
          for (const FlowSum *sum : {&flow_terms, &other.flow_terms})
            for (const auto &[weight, field] : *sum)
              change += (sum == &flow_terms ? weight : -weight) *
                        field->contravariant[std::size_t(cell) * count + i];
          changes.flowing += element.weights[i % element.n_nodes] * std::abs(change);
        }
    return changes;
  }

  bool
  SpatialTerms::differs_from(const SpatialTerms &other, const double inverse_dt) const
  {
    for (int cell = 0; cell < mesh.n_cells() && &other != this; ++cell)
      {
        const CellRates  changes = changes_in(cell, other);
        const CellRates &own     = rates[cell];
        const double     storing = inverse_dt * own.volume + own.absorbing;
        if (changes.absorbing > outdated_rates * storing ||
            changes.flowing > outdated_rates * (storing + own.flowing) ||
            changes.exchanging > outdated_rates * (storing + own.exchanging) ||
            inverse_dt * changes.volume > outdated_rates * (storing + own.flowing + own.exchanging))
          return true;
      }
    return false;
  }
} // namespace leeward
