#include "base/thresholds.h"
#include "mesh/mesh.h"
#include "model/flow_model.h"
#include "model/pore_history.h"

namespace leeward
{
  namespace
  {
    /// Elastic storage takes at most half of a cell's water. The water at the start of a series may
    /// be next to none.
    constexpr double least_left_by_storage = 0.5;
    constexpr double least_at_start        = 1e-9;

    /// A step ends at a jump of the data to within less than this part of the time.
    constexpr double before_jump = 10 * threshold::same_time;

    /// Whether a flow solver has kept one mass of fluid within walls. Collective.
    bool
    encloses_its_fluid(const Mesh &mesh)
    {
      if (!mesh.model || !mesh.model->has_mass_rates)
        return false;
      bool is_open = false;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < mesh.n_faces(cell); ++face)
          if (const Neighbor &other = mesh.across(cell, face); other.is_boundary())
            is_open = is_open || !mesh.model->is_wall[other.index];
      return !mesh.communicator.any(is_open);
    }
  } // namespace

  PoreHistory::PoreHistory(const Expression &porosity, const Mesh &mesh)
    : mesh(mesh)
    , plain(porosity, mesh.nodes(), mesh, mesh.geometry, mesh.thickness)
    , scales(mesh.n_cells(), 1.)
  {
    if (porosity.depends_on_time())
      mesh.communicator.together([&] { changing_porosity.emplace(porosity, mesh.nodes()); });
  }

  std::shared_ptr<const PoreSpace>
  PoreHistory::at(const Instant &instant)
  {
    const auto pores = std::make_shared<PoreSpace>(plain);
    if (changing_porosity)
      pores->sample(*changing_porosity, instant, mesh, mesh.thickness);

    std::vector<double> volumes(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      volumes[cell] = pores->volume(cell);
    if (mesh.follows_water)
      mesh.communicator.together([&] {
        const Series::Progress progress =
          mesh.model->series->progress_at(instant.time, instant.inner);
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            const CellKey &key    = mesh.keys[cell];
            const double   share  = mesh.share_of_given_cell(cell);
            const auto     before = [&](const int frame) {
              const CellWater &water     = mesh.model->water_before(frame, key.coarse);
              const double     saturated = water.fill * volumes[cell];
              return std::max(saturated + share * water.stored,
                                  (frame == 0 ? least_at_start : least_left_by_storage) * saturated);
            };
            volumes[cell] = (1 - progress.fraction) * before(progress.frame) +
                            progress.fraction * before(progress.frame + 1);
          }
      });
    std::transform(volumes.begin(), volumes.end(), scales.begin(), volumes.begin(),
                   std::multiplies<>());

    // A formula for the density keeps that mass only roughly, and between the frames least of all.
    if (encloses_its_fluid(mesh))
      {
        std::vector<double> totals = {0, 0};
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            totals[0] += plain.volume(cell) * scales[cell];
            totals[1] += volumes[cell];
          }
        mesh.communicator.reduce(totals, MPI_SUM);
        for (double &volume : volumes)
          volume *= totals[0] / totals[1];
      }
    pores->set_volumes(volumes, mesh.communicator);
    return pores;
  }

  std::shared_ptr<const PoreSpace>
  PoreHistory::at_end(const double time)
  {
    // The start and the end of a step, and the middle of one that is compared with its half.
    constexpr std::size_t n_kept = 3;
    const auto            known  = std::find_if(ends.begin(), ends.end(), [&](const auto &end) {
      return std::abs(end.first - time) <= 4 * threshold::epsilon * std::abs(time);
    });
    if (known != ends.end())
      ends.splice(ends.begin(), ends, known);
    else
      ends.emplace_front(time, at({time, time - before_jump * std::abs(time)}));
    ends.resize(std::min(ends.size(), n_kept));
    return ends.front().second;
  }

  void
  PoreHistory::scale(const std::vector<double> &factors)
  {
    std::transform(scales.begin(), scales.end(), factors.begin(), scales.begin(),
                   std::multiplies<>());
    ends.clear();
  }
} // namespace leeward
