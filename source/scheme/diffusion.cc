#include "mesh/cell_metric.h"
#include "scheme/diffusion.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// a b / (a + b). It is symmetric to the last bit, and its product cannot overflow.
    double
    in_series(const double a, const double b)
    {
      const auto [low, high] = std::minmax(a, b);
      return low > 0 ? low * (high / (low + high)) : 0;
    }
  } // namespace

  Diffusion::Diffusion(const ScalarEquation &equation, const Flow &flow)
    : mesh(flow.mesh)
    , mortar(mesh)
    , diffusivity(equation, flow)
    , fixed(mesh, [&](const int cell, const int face, const int part) {
      return equation.boundary[part].exchanges() && !mesh.thickness.lies_on_axis(cell, face);
    })
  {
    for (int part = 0; part < mesh.n_parts(); ++part)
      if (const BoundaryCondition &condition = equation.boundary[part];
          condition.kind == BoundaryCondition::Kind::transfer)
        {
          transfers.try_emplace(
            part, condition.transfer,
            mesh.nodes(fixed.faces.data() + fixed.first_on(part), fixed.count_on(part)));
          transfers_change = transfers_change || condition.transfer.depends_on_time();
        }
    if (!depends_on_time())
      {
        all_rates.resize(1);
        compute_rates(0, 0);
      }
  }

  void
  Diffusion::move_to(const std::vector<Instant> &instants)
  {
    if (!depends_on_time())
      return;
    if (diffusivity.depends_on_time())
      diffusivity.move_to(instants);
    all_rates.resize(instants.size());
    for (int time_node = 0; time_node < all_rates.n_distinct(); ++time_node)
      compute_rates(time_node, instants[time_node]);
  }

  const double *
  Diffusion::conductances(const int time_node,
                          const int cell,
                          const int axis,
                          const int other_axis) const
  {
    const DiffusionRates &all = *rates(time_node);
    const int             dim = mesh.element.dim;
    if (all.is_orthogonal && axis != other_axis)
      return nullptr;
    return &all.conductances[(std::size_t(cell) * n_axis_pairs(dim, all.is_orthogonal) +
                              axis_pair(dim, axis, other_axis)) *
                             mesh.element.n_nodes];
  }

  const double *
  Diffusion::depths(const int time_node, const int cell, const int face, const int axis) const
  {
    const DiffusionRates &all   = *rates(time_node);
    const std::size_t     start = all.exchanges.index(cell, face);
    if (all.is_orthogonal)
      return axis == face / 2 ? &all.depths[start] : nullptr;
    return &all.depths[start * mesh.element.dim + axis * mesh.element.n_face_nodes];
  }

  double
  Diffusion::exchange_through(const int time_node, const int cell, const int face) const
  {
    const double *first = exchanges(time_node, cell, face);
    return std::accumulate(first, first + mesh.element.n_face_nodes, 0.);
  }

  void
  Diffusion::compute_rates(const int time_node, const Instant &instant)
  {
    const Element &element = mesh.element;
    const int      n       = element.n_face_nodes;
    const auto     rates   = std::make_shared<DiffusionRates>();
    all_rates[time_node]   = rates;
    rates->is_orthogonal   = diffusivity.is_isotropic() && mesh.geometry.is_cartesian();
    rates->conductances    = compute_conductances(time_node, rates->is_orthogonal);

    // The penalties are a tau, in terms of the conductance across the face and of the first weight
    // of the rule.
    const double factor = std::max(2, element.dim) / std::pow(element.rule.weights[0], 2);
    NodalTable   penalties(mesh.n_cells(), element.n_faces(), n);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        {
          const double *across = conductances(time_node, cell, face / 2, face / 2);
          for (int k = 0; k < n; ++k)
            penalties(cell, face, k) = factor * across[element.face_node(face, k)];
        }

    NodalTable &exchanges = rates->exchanges =
      penalties.with_values(mesh.swap_across_faces(penalties.values));
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        for (int k = 0; k < n; ++k)
          exchanges(cell, face, k) =
            mesh.across(cell, face).is_boundary() ?
              0 :
              in_series(penalties(cell, face, k), exchanges(cell, face, k));
    for (const auto &[cell, face] : fixed.faces)
      std::copy_n(&penalties(cell, face), n, &exchanges(cell, face));
    if (!transfers.empty())
      mesh.communicator.together([&] { set_transfers(instant, penalties, exchanges); });
    join_at_hanging_faces(penalties, *rates);
    rates->depths = compute_depths(time_node, penalties);
  }

  /// A penalty of zero gives a face no depths.
  void
  Diffusion::set_transfers(const Instant &instant, NodalTable &penalties, NodalTable &exchanges)
  {
    const std::size_t n = mesh.element.n_face_nodes;
    CellMetric        metric(mesh.geometry, mesh.element);
    for (auto &[part, sampler] : transfers)
      {
        const std::vector<double> values = sampler.finite_values(instant);
        for (std::size_t i = 0; i < values.size(); ++i)
          {
            if (values[i] < 0)
              throw sampler.complaint(i, instant.time, values[i], ", but must not be negative");
            const auto [cell, face] = fixed.faces[fixed.first_on(part) + i / n];
            const int k             = static_cast<int>(i % n);
            if (k == 0)
              metric.move_to(cell);
            penalties(cell, face, k) = 0;
            exchanges(cell, face, k) =
              values[i] * metric.area(face, k) * mesh.boundary_factor(cell, face, k);
          }
      }
  }

  std::vector<double>
  Diffusion::compute_conductances(const int time_node, const bool is_orthogonal) const
  {
    const Element      &element  = mesh.element;
    const std::size_t   per_cell = n_axis_pairs(element.dim, is_orthogonal) * element.n_nodes;
    std::vector<double> values(per_cell * mesh.n_cells());
    CellMetric          metric(mesh.geometry, element);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        metric.move_to(cell);
        for (int node = 0; node < element.n_nodes; ++node)
          {
            const Diffusivity::Tensor tensor = diffusivity.at(time_node, cell, node);
            const double volume = metric.volume(node) * mesh.thickness.volume_factor(cell, node);
            for (int axis = 0; axis < element.dim; ++axis)
              {
                const Point gradient = metric.gradient(axis, node);
                const Point flux     = {dot(tensor[0], gradient), dot(tensor[1], gradient),
                                        dot(tensor[2], gradient)};
                for (int other = is_orthogonal ? axis : 0; other <= axis; ++other)
                  {
                    // Round-off must not make a semidefinite tensor diffuse backwards.
                    const double conductance = volume * dot(metric.gradient(other, node), flux);
                    values[cell * per_cell + axis_pair(element.dim, axis, other) * element.n_nodes +
                           node] = other == axis ? std::max(conductance, 0.) : conductance;
                  }
              }
          }
      }
    return values;
  }

  std::vector<double>
  Diffusion::compute_depths(const int time_node, const NodalTable &penalties) const
  {
    const Element      &element = mesh.element;
    std::vector<double> values;
    values.reserve(penalties.values.size() * (rates(time_node)->is_orthogonal ? 1 : element.dim));
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        for (int axis = 0; axis < element.dim; ++axis)
          if (const double *conductance = conductances(time_node, cell, face / 2, axis))
            for (int k = 0; k < element.n_face_nodes; ++k)
              {
                const double penalty      = penalties(cell, face, k);
                const double outward_flux = (face % 2 == 0 ? -1 : 1) *
                                            conductance[element.face_node(face, k)] /
                                            element.rule.weights[0];
                values.push_back(penalty > 0 ? outward_flux / penalty : 0);
              }
    return values;
  }

  /// The nodes do not match on a hanging face, so each side takes its largest tau. Areas are
  /// measured on the unit face of the coarse cell. The drops are then polynomials on a curved face
  /// too, and cross it without an error.
  void
  Diffusion::join_at_hanging_faces(NodalTable &penalties, DiffusionRates &rates) const
  {
    const HangingFaces &hanging = mesh.hanging;
    const int           n       = mesh.element.n_face_nodes;
    const auto          area_at = [&](const HangingFace::Side &side, const int k) {
      const bool is_coarse = mesh.across(side.cell, side.face).face == 0;
      return mesh.element.face_weights[k] / (is_coarse ? 1 : hanging.n_sides - 1);
    };
    const std::vector<double> taus =
      hanging.gather(1, [&](const HangingFace::Side &side, double *tau) {
        for (int k = 0; k < n; ++k)
          *tau = std::max(*tau, penalties(side.cell, side.face, k) / area_at(side, k));
      });
    for (int index = 0; index < hanging.size(); ++index)
      {
        const double *coarse = &taus[std::size_t(index) * hanging.n_sides];
        const double  fine   = *std::max_element(coarse + 1, coarse + hanging.n_sides);
        hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            for (int k = 0; k < n; ++k)
              {
                const double area = area_at(side, k);
                penalties(side.cell, side.face, k) =
                  area * (place % hanging.n_sides == 0 ? *coarse : fine);
                rates.exchanges(side.cell, side.face, k) = area * in_series(*coarse, fine);
              }
          });
      }
    const NodalTable on_sides = mortar.gather(rates.exchanges);
    rates.on_hanging_faces    = {on_sides, on_sides};
  }
} // namespace leeward
