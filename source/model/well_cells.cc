#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/cell_search.h"
#include "model/flow_model.h"
#include "model/well_cells.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to a cell: a screen whose length in it is below this only touches it.
    constexpr double grazed_cell = 1e-4;

    /// A screen is tried at so many points near a cell, and its ends in the cell are then found by
    /// bisection, to a millionth of their distance.
    constexpr int points_near_cell = 32;
    constexpr int n_bisections     = 20;

    /// A point on a face counts half for a cell, and one on a corner a quarter or an eighth.
    /// Polyhedra share a point equally.
    double
    part_around(const Point &unit, const Mesh &mesh)
    {
      double part = 1;
      for (int axis = 0; axis < mesh.element.dim && !mesh.is_polyhedral(); ++axis)
        part *= std::min(unit[axis], 1 - unit[axis]) <= threshold::inner_offset ? 0.5 : 1;
      return part;
    }

    /// The part of a screen that lies in the current cell.
    double
    part_of_screen(const std::vector<Point> &ends, const Mesh &mesh, CellSearch &search)
    {
      const int dim  = mesh.element.dim;
      Range     near = {0, 1};
      for (int axis = 0; axis < dim; ++axis)
        {
          const Range &along = search.reach.along[axis];
          const double way   = ends[1][axis] - ends[0][axis];
          if (way == 0 && !along.holds({ends[0][axis], ends[0][axis]}, 0))
            return 0;
          const double enters = (along.lower - ends[0][axis]) / way;
          const double leaves = (along.upper - ends[0][axis]) / way;
          if (way != 0)
            near = {std::max(near.lower, std::min(enters, leaves)),
                    std::min(near.upper, std::max(enters, leaves))};
        }

      const auto place_at = [&](const double fraction) {
        Point point = {};
        for (int axis = 0; axis < dim; ++axis)
          point[axis] = ends[0][axis] + fraction * (ends[1][axis] - ends[0][axis]);
        return search.place_of(point);
      };
      const double step = (near.upper - near.lower) / points_near_cell;
      Range        inside;
      for (int i = 0; i <= points_near_cell && step > 0; ++i)
        if (place_at(near.lower + i * step).excess == 0)
          inside.include(near.lower + i * step);
      if (inside.lower > inside.upper)
        return 0;

      for (int i = 1; i <= n_bisections; ++i)
        for (const double fraction :
             {inside.lower - std::ldexp(step, -i), inside.upper + std::ldexp(step, -i)})
          if (fraction >= 0 && fraction <= 1 && place_at(fraction).excess == 0)
            inside.include(fraction);

      // A screen that only ends on a face gives the cell beyond it nothing.
      const double length = inside.upper - inside.lower;
      return length > grazed_cell * points_near_cell * step ?
               length * part_around(place_at(inside.lower + length / 2).unit, mesh) :
               0;
    }

    double
    true_volume(const Mesh &mesh, const int cell, const int node)
    {
      return mesh.geometry.mass(cell, node) * mesh.thickness.volume_factor(cell, node);
    }

    void
    add_cell(const Mesh &mesh, const int cell, const std::optional<double> part, WellCells &placed)
    {
      double volume = 0;
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        volume += true_volume(mesh, cell, node);
      placed.cells.push_back(cell);
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        placed.shares.push_back(true_volume(mesh, cell, node) * (part ? *part / volume : 1));
    }

    /// Takes the cells at whose centres the zone is not 0, and returns their volume.
    double
    place_in_zone(const Expression &zone, const Mesh &mesh, WellCells &placed)
    {
      std::vector<double> at_centres;
      mesh.communicator.together(
        [&] { at_centres = Sampler(zone, mesh.centres()).finite_values(0); });
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        if (at_centres[cell] != 0)
          add_cell(mesh, cell, std::nullopt, placed);
      return std::accumulate(placed.shares.begin(), placed.shares.end(), 0.);
    }

    /// Face rates give a cell a divergence that is uniform on its unit cell. `by_source` has the
    /// flow solver's cell of each of ours, and that cell of ours, sorted.
    WellCells
    place_package(const Package                          &package,
                  const std::vector<std::pair<int, int>> &by_source,
                  const Mesh                             &mesh)
    {
      WellCells placed;
      for (const int source : package.cells)
        for (auto at = std::lower_bound(by_source.begin(), by_source.end(), std::pair(source, 0));
             at != by_source.end() && at->first == source; ++at)
          placed.cells.push_back(at->second);
      std::sort(placed.cells.begin(), placed.cells.end());
      // Stored water comes from where the pores are.
      const bool follows_pores = mesh.follows_water && package.name == Package::storage;
      for (const int cell : placed.cells)
        {
          const double share = follows_pores ?
                                 mesh.share_of_given_cell(cell) :
                                 std::ldexp(mesh.model->part_of(mesh.keys[cell].coarse).share,
                                            -mesh.element.dim * mesh.keys[cell].level);
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            placed.shares.push_back(share * mesh.element.weights[node] *
                                    (follows_pores ? mesh.pores.density(cell, node) : 1));
        }
      return placed;
    }
  } // namespace

  std::vector<WellCells>
  place_wells(const std::vector<Well> &wells, const Mesh &mesh)
  {
    if (wells.empty())
      return {};
    const int  dim = mesh.element.dim;
    CellSearch search(mesh);

    // An end may lie just outside a curved wall, and then belongs to the nearest cells.
    std::vector<double>                             excesses(2 * wells.size(), infinity);
    std::vector<std::vector<CellSearch::Candidate>> candidates(wells.size());
    std::vector<WellCells>                          placed(wells.size());
    std::vector<double>                             totals(wells.size());
    std::vector<std::pair<int, int>>                by_source;
    for (int cell = 0; cell < mesh.n_cells() && wells[0].package; ++cell)
      by_source.emplace_back(mesh.model->part_of(mesh.keys[cell].coarse).cell, cell);
    std::sort(by_source.begin(), by_source.end());
    const bool has_own_wells = std::any_of(wells.begin(), wells.end(), [](const Well &well) {
      return !well.ends.empty() || well.is_fluid_source();
    });
    for (std::size_t i = 0; i < wells.size(); ++i)
      if (const std::optional<int> &package = wells[i].package; package)
        placed[i] = place_package(mesh.model->packages[*package], by_source, mesh);
      else if (const std::optional<Expression> &zone = wells[i].zone; zone)
        totals[i] = place_in_zone(*zone, mesh, placed[i]);
    for (int cell = 0; cell < mesh.n_cells() && has_own_wells; ++cell)
      {
        search.move_to(cell);
        for (std::size_t i = 0; i < wells.size(); ++i)
          {
            const std::vector<Point> &ends = wells[i].ends;
            for (std::size_t end = 0; end < ends.size(); ++end)
              if (const CellSearch::Candidate place = search.place_of(ends[end]);
                  place.excess <= threshold::probe_outside)
                {
                  excesses[2 * i + end] = std::min(excesses[2 * i + end], place.excess);
                  candidates[i].push_back(place);
                }
            if (wells[i].is_fluid_source())
              add_cell(mesh, cell, std::nullopt, placed[i]);
            else if (const double part = ends.size() == 2 ? part_of_screen(ends, mesh, search) : 0;
                     part > 0)
              {
                add_cell(mesh, cell, part, placed[i]);
                totals[i] += part;
              }
          }
      }
    mesh.communicator.reduce(excesses, MPI_MIN);

    for (std::size_t i = 0; i < wells.size(); ++i)
      for (const CellSearch::Candidate &place : candidates[i])
        if (wells[i].ends.size() == 1 && place.excess == excesses[2 * i])
          {
            add_cell(mesh, place.cell, part_around(place.unit, mesh), placed[i]);
            totals[i] += part_around(place.unit, mesh);
          }
    mesh.communicator.reduce(totals, MPI_SUM);

    for (std::size_t i = 0; i < wells.size(); ++i)
      {
        for (std::size_t end = 0; end < wells[i].ends.size(); ++end)
          if (excesses[2 * i + end] == infinity || totals[i] == 0)
            throw bad_input(wells[i].origin + ": the well at " + describe(wells[i].ends[end], dim) +
                            " lies outside the mesh");
        if (wells[i].zone && totals[i] == 0)
          throw bad_input(wells[i].origin + ": is 0 at the centres of all cells");
        for (double &share : placed[i].shares)
          share /= wells[i].has_totals() ? totals[i] : 1;
      }
    return placed;
  }
} // namespace leeward
