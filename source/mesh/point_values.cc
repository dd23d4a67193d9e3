#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/cell_search.h"
#include "mesh/point_values.h"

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

    /// A k-d tree. The middle of each stretch of `order` parts the others along their longest axis.
    class PointTree
    {
    public:
      explicit PointTree(const std::vector<Point> &points)
        : points(points)
        , order(points.size())
        , axes(points.size())
      {
        std::iota(order.begin(), order.end(), 0);
        arrange(0, static_cast<std::ptrdiff_t>(order.size()));
      }

      /// Calls visit(index) for each point in a box, and for a few others.
      template <typename Visit>
      void
      for_each_near(const Extent &box, const Visit &visit) const
      {
        descend(0, static_cast<std::ptrdiff_t>(order.size()), box, visit);
      }

    private:
      void
      arrange(const std::ptrdiff_t first, const std::ptrdiff_t end)
      {
        if (end - first < 2)
          return;
        Extent box;
        for (std::ptrdiff_t i = first; i < end; ++i)
          box.include(points[order[i]]);
        const std::ptrdiff_t middle = (first + end) / 2;
        int                 &axis   = axes[middle];
        for (const int other : {1, 2})
          axis = box.length(other) > box.length(axis) ? other : axis;
        std::nth_element(order.begin() + first, order.begin() + middle, order.begin() + end,
                         [&](const std::size_t a, const std::size_t b) {
                           return points[a][axis] < points[b][axis];
                         });
        arrange(first, middle);
        arrange(middle + 1, end);
      }

      template <typename Visit>
      void
      descend(const std::ptrdiff_t first,
              const std::ptrdiff_t end,
              const Extent        &box,
              const Visit         &visit) const
      {
        if (first == end)
          return;
        const std::ptrdiff_t middle = (first + end) / 2;
        const double         place  = points[order[middle]][axes[middle]];
        const Range         &along  = box.along[axes[middle]];
        if (along.lower <= place)
          descend(first, middle, box, visit);
        if (along.lower <= place && place <= along.upper)
          visit(order[middle]);
        if (place <= along.upper)
          descend(middle + 1, end, box, visit);
      }

      const std::vector<Point> &points;
      std::vector<std::size_t>  order;
      std::vector<int>          axes;
    };
  } // namespace

  std::vector<PointInMesh>
  locate_points(const Mesh &mesh, const std::vector<Point> &points)
  {
    if (points.empty())
      return {};
    const PointTree tree(points);

    using Candidate = CellSearch::Candidate;
    CellSearch             search(mesh);
    std::vector<Candidate> best(points.size());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        search.move_to(cell);
        tree.for_each_near(search.reach, [&](const std::size_t i) {
          if (const Candidate place = search.place_of(points[i]); place.excess < best[i].excess)
            best[i] = place;
        });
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
