#include "element/cell_map.h"
#include "element/scattered_points.h"
#include "mesh/point_values.h"
#include "run/run_samples.h"

#include <numeric>

namespace leeward
{
  std::vector<WeightedPoint>
  points_for_comparison(const Mesh &mesh)
  {
    constexpr std::uint64_t wanted   = 20000;
    const std::uint64_t     n_cells  = mesh.n_global_cells();
    const std::uint64_t     per_cell = std::max<std::uint64_t>(wanted / n_cells, 1);
    const double share = std::min(static_cast<double>(wanted) / static_cast<double>(n_cells), 1.);

    const Element             &element = mesh.element;
    CellMap                    map(element.dim, element.degree);
    std::vector<double>        weights(element.n_nodes);
    std::vector<WeightedPoint> points;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (const std::uint64_t index = mesh.global_index(cell); scattered_point(1, index)[0] < share)
        {
          double volume = 0;
          for (int node = 0; node < element.n_nodes; ++node)
            {
              map.points[node] = mesh.geometry.position(cell, node);
              volume += mesh.geometry.mass(cell, node) * mesh.thickness.volume_factor(cell, node);
            }
          for (std::uint64_t i = 0; i < per_cell; ++i)
            points.push_back({map.image_in_space(scattered_point(element.dim, index * per_cell + i),
                                                 weights.data()),
                              volume / (share * static_cast<double>(per_cell))});
        }
    return mesh.communicator.gather(points);
  }

  std::vector<double>
  values_at(const std::vector<WeightedPoint> &points, const Mesh &mesh, const NodalValues &values)
  {
    std::vector<Point> places(points.size());
    std::transform(points.begin(), points.end(), places.begin(),
                   std::mem_fn(&WeightedPoint::place));
    const std::vector<PointInMesh> found = locate_points(mesh, places);

    std::vector<double> samples;
    for (const std::vector<double> &component : values)
      for (const auto &[cell, weights, is_inside] : found)
        samples.push_back(!is_inside ? NAN :
                          cell < 0   ? 0 :
                                       std::inner_product(weights.begin(), weights.end(),
                                                          &component[cell * weights.size()], 0.));
    mesh.communicator.reduce(samples, MPI_SUM);
    return samples;
  }

  ErrorNorms
  distance_between(const std::vector<double>        &a,
                   const std::vector<double>        &b,
                   const std::vector<WeightedPoint> &points)
  {
    assert(a.size() == b.size());
    ErrorNorms norms;
    for (std::size_t i = 0; i < a.size(); ++i)
      if (const double difference = std::abs(a[i] - b[i]); !std::isnan(difference))
        {
          const double volume = points[i % points.size()].volume;
          norms               = {norms.l1 + volume * difference,
                                 std::hypot(norms.l2, std::sqrt(volume) * difference),
                                 std::max(norms.linf, difference)};
        }
    return norms;
  }
} // namespace leeward
