#include "model/pore_space.h"

#include <numeric>

namespace leeward
{
  PoreSpace::PoreSpace(const Expression &porosity,
                       const PointSet   &nodes,
                       const Topology   &topology,
                       const Geometry   &geometry,
                       const Thickness  &thickness)
    : mean_porosity(porosity.value())
    , element(topology.element)
    , geometry(geometry)
    , is_constant(porosity.is_constant() && thickness.is_unit)
  {
    if (is_constant)
      {
        assert(mean_porosity > 0);
        return;
      }
    std::optional<Sampler> sampler;
    topology.communicator.together([&] { sampler.emplace(porosity, nodes); });
    sample(*sampler, 0, topology, thickness);
  }

  void
  PoreSpace::sample(Sampler         &sampler,
                    const Instant   &instant,
                    const Topology  &topology,
                    const Thickness &thickness)
  {
    assert(!is_constant);
    cell_means.clear();
    sampler.lowest = std::numeric_limits<double>::min();
    topology.communicator.together([&] {
      porosities        = sampler.finite_values(instant);
      const auto lowest = std::min_element(porosities.begin(), porosities.end());
      if (lowest != porosities.end() && *lowest <= 0)
        throw sampler.complaint(lowest - porosities.begin(), instant.time, *lowest,
                                ", but must be positive");
    });

    double total = 0;
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        double &mean = cell_means.emplace_back();
        for (int node = 0; node < element.n_nodes; ++node)
          {
            porosities[std::size_t(cell) * element.n_nodes + node] *=
              thickness.volume_factor(cell, node);
            mean +=
              element.weights[node] * geometry.density(cell, node) * this->porosity(cell, node);
          }
        total += volume(cell);
      }
    mean_porosity = topology.communicator.sum(total) / geometry.total_volume;
  }

  void
  PoreSpace::set_volumes(const std::vector<double> &volumes, const Communicator &communicator)
  {
    if (is_constant)
      return;
    assert(volumes.size() == cell_means.size());
    for (std::size_t cell = 0; cell < volumes.size(); ++cell)
      {
        const double factor = volumes[cell] / volume(static_cast<int>(cell));
        cell_means[cell] *= factor;
        for (int node = 0; node < element.n_nodes; ++node)
          porosities[cell * element.n_nodes + node] *= factor;
      }
    mean_porosity =
      communicator.sum(std::accumulate(volumes.begin(), volumes.end(), 0.)) / geometry.total_volume;
  }

  std::vector<double>
  PoreSpace::masses(const int n_cells) const
  {
    std::vector<double> all;
    all.reserve(std::size_t(n_cells) * element.n_nodes);
    for (int cell = 0; cell < n_cells; ++cell)
      for (int node = 0; node < element.n_nodes; ++node)
        all.push_back(mass(cell, node));
    return all;
  }

  double
  PoreSpace::mean(const int cell, const double *values) const
  {
    double sum = 0;
    for (int node = 0; node < element.n_nodes; ++node)
      sum += element.weights[node] * density(cell, node) * values[node];
    return sum;
  }
} // namespace leeward
