#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/mesh/cell_search.h>
#include <leeward/mesh/point_values.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The least over all ranks, for each entry.
    std::vector<double>
    least(std::vector<double> values, const Communicator &communicator)
    {
      communicator.reduce(values, MPI_MIN);
      return values;
    }
  } // namespace

  std::vector<PointInMesh>
  locate_points(const Mesh &mesh, const std::vector<Point> &points)
  {
    if (points.empty())
      return {};
    std::vector<std::size_t> along_x(points.size());
    std::iota(along_x.begin(), along_x.end(), 0);
    std::sort(along_x.begin(), along_x.end(), [&](const std::size_t a, const std::size_t b) {
      return points[a][0] < points[b][0];
    });

    using Candidate = CellSearch::Candidate;
    CellSearch             search(mesh);
    std::vector<Candidate> best(points.size());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        search.move_to(cell);
        const Range &reach = search.reach.along[0];
        for (auto i = std::partition_point(
               along_x.begin(), along_x.end(),
               [&](const std::size_t one) { return points[one][0] < reach.lower; });
             i != along_x.end() && points[*i][0] <= reach.upper; ++i)
          if (const Candidate place = search.place_of(points[*i]); place.excess < best[*i].excess)
            best[*i] = place;
      }

    std::vector<double> excesses(points.size());
    std::transform(best.begin(), best.end(), excesses.begin(), std::mem_fn(&Candidate::excess));
    excesses = least(excesses, mesh.communicator);
    std::vector<double> claims(points.size(), infinity);
    for (std::size_t i = 0; i < points.size(); ++i)
      if (excesses[i] <= threshold::probe_outside && best[i].excess == excesses[i])
        claims[i] = static_cast<double>(mesh.global_index(best[i].cell));

    const std::vector<double> owners = least(claims, mesh.communicator);
    std::vector<PointInMesh>  found(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      {
        found[i].is_inside = owners[i] < infinity;
        if (!found[i].is_inside || claims[i] != owners[i])
          continue;
        found[i].cell = best[i].cell;
        found[i].weights.resize(mesh.element.n_nodes);
        search.map.shape_values(best[i].unit, found[i].weights.data());
      }
    return found;
  }

  std::vector<PointInMesh>
  find_points(const Mesh &mesh, const std::vector<Point> &points, const std::string &origin)
  {
    std::vector<PointInMesh> found = locate_points(mesh, points);
    for (std::size_t i = 0; i < points.size(); ++i)
      if (!found[i].is_inside)
        throw bad_input(origin + ": probe " + std::to_string(i) + ", at " +
                        describe(points[i], mesh.element.dim) + ", lies outside the mesh");
    return found;
  }
} // namespace leeward
