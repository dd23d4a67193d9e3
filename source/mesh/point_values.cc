#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/mesh/cell_search.h>
#include <leeward/mesh/point_values.h>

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
  find_points(const Mesh &mesh, const std::vector<Point> &points, const std::string &origin)
  {
    if (points.empty())
      return {};
    const int dim   = mesh.element.dim;
    using Candidate = CellSearch::Candidate;
    CellSearch             search(mesh);
    std::vector<Candidate> best(points.size());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        search.move_to(cell);
        for (std::size_t i = 0; i < points.size(); ++i)
          if (const Candidate place = search.place_of(points[i]); place.excess < best[i].excess)
            best[i] = place;
      }

    std::vector<double> excesses(points.size());
    std::transform(best.begin(), best.end(), excesses.begin(), std::mem_fn(&Candidate::excess));
    excesses = least(excesses, mesh.communicator);
    std::vector<double> claims(points.size(), infinity);
    for (std::size_t i = 0; i < points.size(); ++i)
      if (excesses[i] > threshold::probe_outside)
        throw bad_input(origin + ": probe " + std::to_string(i) + ", at " +
                        describe(points[i], dim) + ", lies outside the mesh");
      else if (best[i].excess == excesses[i])
        claims[i] = static_cast<double>(mesh.global_index(best[i].cell));

    const std::vector<double> owners = least(claims, mesh.communicator);
    std::vector<PointInMesh>  found(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      if (claims[i] == owners[i])
        {
          found[i] = {best[i].cell, std::vector<double>(mesh.element.n_nodes)};
          search.map.shape_values(best[i].unit, found[i].weights.data());
        }
    return found;
  }
} // namespace leeward
