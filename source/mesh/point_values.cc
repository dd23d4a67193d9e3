#include "base/thresholds.h"
#include "mesh/cell_search.h"
#include "mesh/point_values.h"

#include <leeward/base/errors.h>

#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

namespace leeward
{
  namespace
  {
    namespace spatial = boost::geometry::index;

    using TreePoint = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
    using Leaf      = std::pair<TreePoint, std::size_t>;

    spatial::rtree<Leaf, spatial::linear<16>>
    tree_of(const std::vector<Point> &points)
    {
      std::vector<Leaf> leaves;
      leaves.reserve(points.size());
      for (const auto &[x, y, z] : points)
        leaves.emplace_back(TreePoint(x, y, z), leaves.size());
      return {leaves.begin(), leaves.end()};
    }
  } // namespace

  std::vector<PointInMesh>
  locate_points(const Mesh &mesh, const std::vector<Point> &points, const double time)
  {
    if (points.empty())
      return {};
    const auto tree = tree_of(points);

    using Candidate = CellSearch::Candidate;
    CellSearch             search(mesh, time);
    std::vector<Candidate> best(points.size());
    std::vector<Leaf>      near;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        search.move_to(cell);
        const auto [x, y, z] = search.reach.along;
        const boost::geometry::model::box<TreePoint> reach({x.lower, y.lower, z.lower},
                                                           {x.upper, y.upper, z.upper});
        near.clear();
        tree.query(spatial::intersects(reach), std::back_inserter(near));
        for (const auto &[point, i] : near)
          if (const Candidate place = search.place_of(points[i]); place.excess < best[i].excess)
            best[i] = place;
      }

    std::vector<double> excesses(points.size());
    std::transform(best.begin(), best.end(), excesses.begin(), std::mem_fn(&Candidate::excess));
    mesh.communicator.reduce(excesses, MPI_MIN);
    std::vector<double> claims(points.size(), infinity);
    for (std::size_t i = 0; i < points.size(); ++i)
      if (excesses[i] <= threshold::probe_outside && best[i].excess == excesses[i])
        claims[i] = static_cast<double>(mesh.global_index(best[i].cell));

    std::vector<double> owners = claims;
    mesh.communicator.reduce(owners, MPI_MIN);
    std::vector<PointInMesh> found(points.size());
    for (std::size_t i = 0; i < points.size(); ++i)
      {
        found[i].is_inside = owners[i] < infinity;
        if (!found[i].is_inside || claims[i] != owners[i])
          continue;
        found[i].cell    = best[i].cell;
        found[i].weights = search.weights_at(best[i]);
      }
    return found;
  }

  std::vector<PointInMesh>
  find_points(const Mesh               &mesh,
              const std::vector<Point> &points,
              const std::string        &origin,
              const double              time)
  {
    std::vector<PointInMesh> found = locate_points(mesh, points, time);
    for (std::size_t i = 0; i < points.size(); ++i)
      if (!found[i].is_inside)
        throw bad_input(origin + ": probe " + std::to_string(i) + ", at " +
                        describe(points[i], mesh.element.dim) + ", lies outside the mesh");
    return found;
  }
} // namespace leeward
