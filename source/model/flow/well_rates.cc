#include "model/flow/well_rates.h"
#include "model/flow_model.h"

namespace leeward
{
  namespace
  {
    /// At each node, the rate of the flow solver's cell.
    std::vector<double>
    rates_of_package(const int        package,
                     const WellCells &placed,
                     const Mesh      &mesh,
                     const Instant   &instant)
    {
      const FlowModel &model = *mesh.model;
      assert(model.series->is_stepwise);
      const std::vector<int>    &cells = model.packages[package].cells;
      const std::vector<double> &given =
        model.package_rates(model.series->frames_at(instant.inner)[0].frame, package);
      std::vector<double> rates;
      for (std::size_t i = 0; i < placed.cells.size(); ++i)
        {
          const auto first = std::lower_bound(
            cells.begin(), cells.end(), model.part_of(mesh.keys[placed.cells[i]].coarse).cell);
          const bool is_second = i > 0 && placed.cells[i - 1] == placed.cells[i];
          rates.insert(rates.end(), mesh.element.n_nodes,
                       given[first - cells.begin() + (is_second ? 1 : 0)]);
        }
      return rates;
    }
  } // namespace

  WellRates::WellRates(const ScalarEquation &equation, const Mesh &mesh)
    : wells(equation.wells)
    , placed(place_wells(wells, mesh))
    , mesh(mesh)
    , has_face_rates(equation.face_rates)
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
            const std::vector<double> rates =
              !wells[i].package ? samplers[i].finite_values(instant) :
              has_face_rates    ? rates_of_package(*wells[i].package, placed[i], mesh, instant) :
                                  std::vector<double>(placed[i].shares.size());
            for (std::size_t k = 0; k < rates.size(); ++k)
              sources.push_back({wells[i].part, placed[i].cells[k / n_nodes],
                                 static_cast<int>(k % n_nodes), rates[k] * placed[i].shares[k]});
          }
    });
    return sources;
  }
} // namespace leeward
