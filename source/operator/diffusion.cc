#include <leeward/mesh/cell_metric.h>
#include <leeward/operator/diffusion.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// It is symmetric to the last bit, and its product cannot overflow.
    double
    in_series(const double a, const double b)
    {
      const auto [low, high] = std::minmax(a, b);
      return low > 0 ? low * (high / (low + high)) : 0;
    }
  } // namespace

  Diffusion::Diffusion(const ScalarEquation &equation, const Mesh &mesh)
    : mesh(mesh)
    , diffusivity(equation.diffusivity, mesh)
  {
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (const Neighbor &other = mesh.across(cell, face);
            other.is_boundary() && equation.is_fixed[other.index])
          fixed_faces.push_back({cell, face});
    std::stable_sort(fixed_faces.begin(), fixed_faces.end(),
                     [&](const CellFace &a, const CellFace &b) {
                       return mesh.across(a.cell, a.face).index < mesh.across(b.cell, b.face).index;
                     });
    if (!equation.diffusivity.depends_on_time())
      layers.push_back(compute_rates(0));
  }

  void
  Diffusion::move_to(const std::vector<Instant> &instants)
  {
    if (!diffusivity.expression.depends_on_time())
      return;
    diffusivity.move_to(instants);
    layers.resize(instants.size());
    for (std::size_t layer = 0; layer < layers.size(); ++layer)
      layers[layer] = compute_rates(static_cast<int>(layer));
  }

  double
  Diffusion::exchange_through(const int layer, const int cell, const int face) const
  {
    const double *first = exchanges(layer, cell, face);
    return std::accumulate(first, first + mesh.element.n_face_nodes, 0.);
  }

  Diffusion::Rates
  Diffusion::compute_rates(const int layer) const
  {
    const Element      &element = mesh.element;
    const int           n       = element.n_face_nodes;
    Rates               rates;
    std::vector<double> areas;
    CellMetric          metric(mesh.geometry, element);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        metric.move_to(cell);
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < n; ++k)
            {
              const int    node = element.face_node(face, k);
              const double area = areas.emplace_back(metric.area(face, k));
              rates.penalties.push_back(std::max(2, element.dim) * diffusivity(layer, cell, node) *
                                        area * (area / metric.volume(node)));
            }
      }

    rates.exchanges = mesh.swap_across_faces(rates.penalties);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        for (std::size_t i = start(cell, face); i < start(cell, face) + n; ++i)
          rates.exchanges[i] = mesh.across(cell, face).is_boundary() ?
                                 0 :
                                 in_series(rates.penalties[i], rates.exchanges[i]);
    for (const auto &[cell, face] : fixed_faces)
      std::copy_n(&rates.penalties[start(cell, face)], n, &rates.exchanges[start(cell, face)]);
    join_at_hanging_faces(areas, rates);
    return rates;
  }

  /// The nodes do not match there, so each side takes its largest tau.
  void
  Diffusion::join_at_hanging_faces(const std::vector<double> &areas, Rates &rates) const
  {
    const HangingFaces       &hanging = mesh.hanging;
    const int                 n       = mesh.element.n_face_nodes;
    const std::vector<double> taus =
      hanging.gather(1, [&](const HangingFace::Side &side, double *tau) {
        for (std::size_t i = start(side.cell, side.face); i < start(side.cell, side.face) + n; ++i)
          *tau = std::max(*tau, rates.penalties[i] / areas[i]);
      });
    for (int index = 0; index < hanging.size(); ++index)
      {
        const double *coarse = &taus[std::size_t(index) * hanging.n_sides];
        const double  fine   = *std::max_element(coarse + 1, coarse + hanging.n_sides);
        hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            for (std::size_t i = start(side.cell, side.face); i < start(side.cell, side.face) + n;
                 ++i)
              {
                rates.penalties[i] = areas[i] * (place % hanging.n_sides == 0 ? *coarse : fine);
                rates.exchanges[i] = areas[i] * in_series(*coarse, fine);
              }
          });
      }
    rates.on_hanging_faces = hanging.gather(n, [&](const HangingFace::Side &side, double *values) {
      for (int k = 0; k < n; ++k)
        values[mesh.element.node_across(side.orientation, k)] =
          rates.exchanges[start(side.cell, side.face) + k];
    });
  }
} // namespace leeward
