#include <leeward/flow/well_rates.h>

namespace leeward
{
  WellRates::WellRates(const ScalarEquation &equation, const Mesh &mesh)
    : wells(equation.wells)
    , placed(place_wells(wells, mesh))
    , mesh(mesh)
  {
    for (std::size_t i = 0; i < wells.size(); ++i)
      samplers.emplace_back(wells[i].rate, placed[i].nodes(mesh));
  }

  std::vector<NodeSource>
  WellRates::sample(const Instant &instant)
  {
    std::vector<NodeSource> sources;
    if (wells.empty())
      return sources;
    const std::size_t n_nodes = mesh.element.n_nodes;
    mesh.communicator.together([&] {
      for (std::size_t i = 0; i < wells.size(); ++i)
        if (!wells[i].rate.is_zero())
          {
            const std::vector<double> rates = samplers[i].finite_values(instant);
            for (std::size_t k = 0; k < rates.size(); ++k)
              sources.push_back({wells[i].part, placed[i].cells[k / n_nodes],
                                 static_cast<int>(k % n_nodes), rates[k] * placed[i].shares[k]});
          }
    });
    return sources;
  }
} // namespace leeward
