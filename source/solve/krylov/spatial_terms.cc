#include "scheme/axis_damping.h"
#include "scheme/cell_operator.h"
#include "solve/krylov/spatial_terms.h"

namespace leeward
{
  namespace
  {
    double
    sum_of_magnitudes(const double *values, const int count)
    {
      double sum = 0;
      for (int i = 0; i < count; ++i)
        sum += std::abs(values[i]);
      return sum;
    }

    double
    sum_of_differences(const double *a, const double *b, const int count)
    {
      double sum = 0;
      for (int i = 0; i < count; ++i)
        sum += std::abs(a[i] - b[i]);
      return sum;
    }

    std::shared_ptr<const DiffusionRates>
    no_diffusion(const Mesh &mesh)
    {
      const NodalTable on_faces(mesh.n_cells(), mesh.element.n_faces(), mesh.element.n_face_nodes);
      const NodalTable on_sides = Mortar(mesh).make_table();
      return std::make_shared<DiffusionRates>(
        DiffusionRates{true,
                       std::vector<double>(mesh.nodes().size() * mesh.element.dim),
                       on_faces.values,
                       on_faces,
                       {on_sides, on_sides}});
    }
  } // namespace

  SpatialTerms::SpatialTerms(const StepSystem            &system,
                             const int                    time_node,
                             std::optional<Linearization> linearized)
    : mesh(system.mesh())
    , diffusion(system.diffusion != nullptr ? system.diffusion->rates(time_node) :
                                              no_diffusion(mesh))
    , linearization(std::move(linearized))
    , mortar_rates(Mortar(mesh).rates_of(system.flow, time_node))
    , derivative(mesh.element.rule.derivative)
    , transposed_derivative(transposed(derivative, mesh.element.rule.size))
    , half_fluxes(mesh.nodes().size() * mesh.element.dim)
    , diagonal(mesh.nodes().size())
    , inflows(diffusion->exchanges.values.size())
    , absorptions(mesh.n_cells())
  {
    const Element &element = mesh.element;
    const int      n       = element.rule.size;
    derivative.resize(n * n + pack_padding);
    transposed_derivative.resize(n * n + pack_padding);

    double      *half_flux = half_fluxes.data();
    double      *inflow    = inflows.data();
    CellOperator flow(element);
    dampings.resize((mesh.thickness.is_turned || system.has_graph_viscosity) && !linearization ?
                      mesh.n_cells() :
                      0);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        flow.read(system, time_node, cell, true);
        for (int node = 0; node < element.n_nodes; ++node)
          {
            const double mass = system.flow.pores(time_node).mass(cell, node);
            absorptions[cell] += mass * system.reaction(time_node, cell, node);
            diagonal[std::size_t(cell) * element.n_nodes + node] =
              mass * system.reaction.of_reaction(time_node, cell, node) +
              (flow.leaving[node] + flow.net_outflow(node)) / 2;
          }
        for (int first = 0; first < element.dim * element.n_nodes; first += element.n_nodes)
          for (int node = 0; node < element.n_nodes; ++node)
            *half_flux++ = element.weights[node] * flow.velocities[first + node] / 2;
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < element.n_face_nodes; ++k)
            *inflow++ = element.face_weights[k] *
                        std::max(-system.flow.outward(time_node, cell, face, k), 0.);
        if (!dampings.empty())
          dampings[cell] = system.has_graph_viscosity ? flow.graph_viscosity() : flow.damping;
      }
    if (linearization)
      replace_flow(system.laws->typical().flux_slope);
    point_to_cells();
  }

  void
  SpatialTerms::replace_flow(const double typical_flux_slope)
  {
    const int per_cell = mesh.element.dim * mesh.element.n_nodes;
    for (std::size_t first = 0; first < half_fluxes.size(); first += per_cell)
      flows.push_back(2 * typical_flux_slope * sum_of_magnitudes(&half_fluxes[first], per_cell));
    std::fill(half_fluxes.begin(), half_fluxes.end(), 0.);
    std::fill(diagonal.begin(), diagonal.end(), 0.);
    for (std::size_t i = 0; i < inflows.size(); ++i)
      inflows[i] *= linearization->upwind_slopes.empty() ? 0 : linearization->upwind_slopes[i];
  }

  void
  SpatialTerms::add_dense_terms(const int cell, const double *values, double *__restrict rows) const
  {
    if (!dampings.empty())
      add_axis_damping(dampings[cell], values, rows);
    if (!linearization || linearization->blocks.empty())
      return;
    const int n = mesh.element.n_nodes;
    add_columns(&linearization->blocks[std::size_t(cell) * n * n], values, n, n, rows);
  }

  /// A cell reads the tables of the cell before it where they are equal, as they often are on a
  /// box. That saves most of the traffic with memory.
  void
  SpatialTerms::point_to_cells()
  {
    const Element &element  = mesh.element;
    const bool     is_plain = diffusion->is_orthogonal;
    const int      on_faces = element.n_faces() * element.n_face_nodes;
    CellTerms      last = {derivative.data(), transposed_derivative.data(), {}, {}, {}, {}, {}, {},
                           is_plain};
    cells.reserve(mesh.n_cells());
    for (std::size_t cell = 0; cell < std::size_t(mesh.n_cells()); ++cell)
      {
        const auto point = [cell](const double *&table, const std::vector<double> &all,
                                  const int count) {
          if (const double *own = &all[cell * count];
              cell == 0 || !std::equal(own, own + count, table))
            table = own;
        };
        point(last.half_fluxes, half_fluxes, element.dim * element.n_nodes);
        point(last.diagonal, diagonal, element.n_nodes);
        point(last.inflows, inflows, on_faces);
        point(last.conductances, diffusion->conductances,
              n_axis_pairs(element.dim, is_plain) * element.n_nodes);
        point(last.depths, diffusion->depths, on_faces * (is_plain ? 1 : element.dim));
        point(last.exchanges, diffusion->exchanges.values, on_faces);
        cells.push_back(last);
      }
  }

  SpatialTerms::CellRates
  SpatialTerms::rates_of(const int cell) const
  {
    const Element   &element = mesh.element;
    const CellTerms &terms   = of_cell(cell);
    return {absorptions[cell],
            linearization ? flows[cell] :
                            2 * sum_of_magnitudes(terms.half_fluxes, element.dim * element.n_nodes),
            sum_of_magnitudes(terms.exchanges, element.n_faces() * element.n_face_nodes)};
  }

  bool
  SpatialTerms::differs_from(const SpatialTerms &other, const double inverse_dt) const
  {
    const Element &element = mesh.element;
    for (int cell = 0; cell < mesh.n_cells() && &other != this; ++cell)
      {
        const CellRates  rates   = rates_of(cell);
        const CellTerms &ours    = of_cell(cell);
        const CellTerms &theirs  = other.of_cell(cell);
        const double     storing = inverse_dt * mesh.pores.volume(cell) + rates.absorbing;
        const auto       is_much = [storing](const double change, const double rate) {
          return change > outdated_rates * (storing + rate);
        };
        if (is_much(std::abs(other.absorptions[cell] - rates.absorbing), 0) ||
            is_much(2 * sum_of_differences(ours.half_fluxes, theirs.half_fluxes,
                                           element.dim * element.n_nodes),
                    rates.flowing) ||
            is_much(sum_of_differences(ours.exchanges, theirs.exchanges,
                                       element.n_faces() * element.n_face_nodes),
                    rates.exchanging))
          return true;
      }
    return false;
  }
} // namespace leeward
