#include "mesh/cell_metric.h"
#include "model/flow_model.h"
#include "scheme/diffusion.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to the conductances along two axes: a term that couples them and is smaller than
    /// this comes from the round-off of a box's corners.
    constexpr double rounded_angle = 1e-11;

    /// a b / (a + b). It is symmetric to the last bit, and its product cannot overflow.
    double
    in_series(const double a, const double b)
    {
      const auto [low, high] = std::minmax(a, b);
      return low > 0 ? low * (high / (low + high)) : 0;
    }

    /// The exchange rate of two penalties, of which that of a held cell has a minus sign. Its
    /// neighbour sees it as a fixed value.
    double
    exchange_between(const double a, const double b)
    {
      return std::signbit(a) == std::signbit(b) ? in_series(std::abs(a), std::abs(b)) :
             std::signbit(a)                    ? b :
                                                  a;
    }
  } // namespace

  Diffusion::Diffusion(const ScalarEquation &equation, const Flow &flow)
    : mesh(flow.mesh)
    , mortar(mesh)
    , diffusivity(equation, flow)
    , fixed(mesh,
            [&](const int cell, const int face, const int part) {
              return equation.boundary[part].exchanges() && !mesh.lies_on_axis(cell, face);
            })
    , flow(flow)
    , held(equation.held_where, mesh)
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
    held.move_to(instants);
    auto last = all_rates.empty() ? nullptr : *(all_rates.end() - 1);
    all_rates.resize(instants.size());
    for (int time_node = 0; time_node < all_rates.n_distinct(); ++time_node)
      {
        const bool is_same_flow =
          std::exchange(flow_of_last_rates, flow.terms(time_node)) == flow.terms(time_node);
        const int frame =
          mesh.follows_water ? mesh.model->series->frames_at(instants[0].inner)[0].frame : 0;
        if (std::exchange(frame_of_last_rates, frame) == frame && last && is_same_flow &&
            !transfers_change && !diffusivity.formulas_change && !held.expression.depends_on_time())
          all_rates[time_node] = last;
        else
          compute_rates(time_node, instants[time_node]);
        last = all_rates[time_node];
      }
  }

  double
  Diffusion::exchange_through(const int time_node, const int cell, const int face) const
  {
    const double *first = exchanges(time_node, cell, face);
    return std::accumulate(first, first + mesh.element.n_face_nodes, 0.);
  }

  NodalTable
  Diffusion::penalties_on_boxes(const int time_node, DiffusionRates &rates) const
  {
    const Element &element = mesh.element;
    if (mesh.communicator.any(!compute_conductances(time_node, rates)))
      {
        rates.is_orthogonal = false;
        compute_conductances(time_node, rates);
      }

    // In terms of the conductance across the face and of the first weight of the rule.
    const double factor = 1 / (conforming_depth(element) * element.rule.weights[0]);
    NodalTable   penalties(mesh.n_cells(), element.n_faces(), element.n_face_nodes);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        {
          const double *across = rates.conductances_at(cell, face / 2, face / 2);
          for (int k = 0; k < element.n_face_nodes; ++k)
            penalties(cell, face, k) = factor * across[element.face_node(face, k)];
        }
    return penalties;
  }

  void
  Diffusion::compute_rates(const int time_node, const Instant &instant)
  {
    const int  n = mesh.element.n_face_nodes;
    const auto rates =
      std::make_shared<DiffusionRates>(DiffusionRates{mesh.element, true, {}, {}, {}, {}, {}});
    all_rates[time_node] = rates;
    NodalTable penalties = mesh.is_polyhedral() ?
                             penalties_on_polyhedra(mesh, diffusivity, time_node, *rates) :
                             penalties_on_boxes(time_node, *rates);
    const auto on_face   = [&](NodalTable &table, const int cell, const int face) {
      return &table.values[mesh.side(cell, face) * n];
    };
    const auto sign_in = [&](const int cell) { return held(time_node, cell, 0) != 0 ? -1. : 1.; };
    std::vector<double> signed_penalties = penalties.values;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        {
          const bool is_cut_off = diffusivity.lies_above_water(cell, face);
          for (std::size_t i = mesh.side(cell, face) * n, end = i + n; i < end; ++i)
            {
              penalties.values[i] = is_cut_off ? 0 : std::abs(penalties.values[i]);
              signed_penalties[i] = is_cut_off ? 0 : sign_in(cell) * penalties.values[i];
            }
        }

    NodalTable &exchanges = rates->exchanges =
      penalties.with_values(mesh.swap_across_faces(signed_penalties));
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        if (double *const own = on_face(exchanges, cell, face);
            mesh.across(cell, face).is_boundary())
          std::fill_n(own, n, 0.);
        else
          std::transform(own, own + n, &signed_penalties[mesh.side(cell, face) * n], own,
                         exchange_between);
    for (const auto &[cell, face] : fixed.faces)
      std::copy_n(on_face(penalties, cell, face), n, on_face(exchanges, cell, face));
    if (!transfers.empty())
      mesh.communicator.together([&] { set_transfers(instant, penalties, exchanges); });

    if (mesh.is_polyhedral())
      {
        rates->depths = std::move(penalties.values);
        for (double &depth : rates->depths)
          depth = depth > 0 ? 1 / depth : 0;
        return;
      }
    join_at_hanging_faces(time_node, penalties, *rates);
    compute_depths(penalties, *rates);
  }

  /// A penalty of zero gives a face no depths.
  void
  Diffusion::set_transfers(const Instant &instant, NodalTable &penalties, NodalTable &exchanges)
  {
    const std::size_t   n = mesh.element.n_face_nodes;
    std::vector<double> areas(n);
    for (auto &[part, sampler] : transfers)
      {
        const std::vector<double> values = sampler.finite_values(instant);
        for (std::size_t i = 0; i < values.size(); ++i)
          {
            if (values[i] < 0)
              throw sampler.complaint(i, instant.time, values[i], ", but must not be negative");
            const auto [cell, face] = fixed.faces[fixed.first_on(part) + i / n];
            if (i % n == 0)
              mesh.boundary_areas(cell, face, areas.data());
            const std::size_t place = mesh.side(cell, face) * n + i % n;
            penalties.values[place] = 0;
            exchanges.values[place] = values[i] * areas[i % n];
          }
      }
  }

  /// Returns false if the rates are said to be orthogonal, and are not.
  bool
  Diffusion::compute_conductances(const int time_node, DiffusionRates &rates) const
  {
    const Element    &element  = mesh.element;
    const int         n_pairs  = n_axis_pairs(element.dim, rates.is_orthogonal);
    const std::size_t per_cell = n_pairs * element.n_nodes;
    CellMetric        metric(mesh.geometry, element);
    rates.conductances.clear();
    rates.conductances.reserve(per_cell * mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        metric.move_to(cell);
        rates.conductances.resize((cell + 1) * per_cell);
        for (int node = 0; node < element.n_nodes; ++node)
          {
            const Diffusivity::Tensor tensor = diffusivity.at(time_node, cell, node);
            const double volume = metric.volume(node) * mesh.thickness.volume_factor(cell, node);
            std::array<Point, 3>  gradients;
            std::array<double, 6> pairs;
            for (int axis = 0; axis < element.dim; ++axis)
              {
                const Point &gradient = gradients[axis] = metric.gradient(axis, node);
                const Point  flux = {dot(tensor[0], gradient), dot(tensor[1], gradient),
                                     dot(tensor[2], gradient)};

                // Round-off must not make a semidefinite tensor diffuse backwards.
                pairs[axis] = std::max(volume * dot(gradient, flux), 0.);
                for (int other = 0; other < axis; ++other)
                  {
                    const double mixed = pairs[axis_pair(element.dim, axis, other)] =
                      volume * dot(gradients[other], flux);
                    if (rates.is_orthogonal &&
                        std::abs(mixed) > rounded_angle * std::min(pairs[axis], pairs[other]))
                      return false;
                  }
              }
            for (int pair = 0; pair < n_pairs; ++pair)
              rates.conductances[cell * per_cell + pair * element.n_nodes + node] = pairs[pair];
          }
      }
    return true;
  }

  void
  Diffusion::compute_depths(const NodalTable &penalties, DiffusionRates &rates) const
  {
    const Element &element = mesh.element;
    int            n_runs  = 0;
    for (; n_runs < 2 && rates.is_orthogonal; ++n_runs)
      rates.depths.insert(rates.depths.end(), element.n_face_nodes,
                          (n_runs == 0 ? -1 : 1) * conforming_depth(element));
    rates.depths.reserve(rates.is_orthogonal ? 0 : penalties.values.size() * element.dim);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        {
          const Neighbor &other     = mesh.across(cell, face);
          const bool      is_shared = rates.is_orthogonal && !other.is_hanging() &&
                                 !(other.is_boundary() && has_transfer(other.index));
          rates.runs_of_depths.push_back(is_shared ? face % 2 : n_runs++);
          for (int axis = 0; axis < element.dim && !is_shared; ++axis)
            if (const double *conductance = rates.conductances_at(cell, face / 2, axis))
              for (int k = 0; k < element.n_face_nodes; ++k)
                {
                  const double penalty      = penalties(cell, face, k);
                  const double outward_flux = (face % 2 == 0 ? -1 : 1) *
                                              conductance[element.face_node(face, k)] /
                                              element.rule.weights[0];
                  rates.depths.push_back(penalty > 0 ? outward_flux / penalty : 0);
                }
        }
  }

  /// The nodes do not match on a hanging face, so each side takes its largest tau. Areas are
  /// measured on the unit face of the coarse cell. The drops are then polynomials on a curved face
  /// too, and cross it without an error.
  void
  Diffusion::join_at_hanging_faces(const int       time_node,
                                   NodalTable     &penalties,
                                   DiffusionRates &rates) const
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
        *tau *= held(time_node, side.cell, 0) != 0 ? -1 : 1;
      });
    for (int index = 0; index < hanging.size(); ++index)
      {
        const double *coarse = &taus[std::size_t(index) * hanging.n_sides];
        const double  fine   = *std::max_element(
             coarse + 1, coarse + hanging.n_sides,
             [](const double a, const double b) { return std::abs(a) < std::abs(b); });
        hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            for (int k = 0; k < n; ++k)
              {
                const double area = area_at(side, k);
                penalties(side.cell, side.face, k) =
                  area * std::abs(place % hanging.n_sides == 0 ? *coarse : fine);
                rates.exchanges(side.cell, side.face, k) = area * exchange_between(*coarse, fine);
              }
          });
      }
    const NodalTable on_sides = mortar.gather(rates.exchanges);
    rates.on_hanging_faces    = {on_sides, on_sides};
  }
} // namespace leeward
