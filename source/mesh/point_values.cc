#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/element/cell_map.h>
#include <leeward/mesh/point_values.h>

namespace leeward
{
  namespace
  {
    struct Candidate
    {
      int   cell = -1;
      Point unit = {};

      /// How far it lies outside the unit cell.
      double excess = infinity;
    };

    bool
    is_near(const Extent &extent, const Point &point, const int dim)
    {
      for (int axis = 0; axis < dim; ++axis)
        if (const double margin = threshold::bulge * extent.length(axis);
            point[axis] < extent.along[axis].lower - margin ||
            point[axis] > extent.along[axis].upper + margin)
          return false;
      return true;
    }

    Candidate
    place_in(const Mesh &mesh, const int cell, Point point, CellMap &map)
    {
      Point centre = {};
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        {
          const double anchor = mesh.coordinate(cell, axis, 0);
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            map.points[node][axis] = mesh.coordinate(cell, axis, node) - anchor;
          point[axis] -= anchor;
          centre[axis] = 0.5;
        }
      const std::optional<Point> unit = map.preimage(point, centre);
      if (!unit)
        return {};
      Candidate place = {cell, {}, 0};
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        {
          place.unit[axis] = std::clamp((*unit)[axis], 0., 1.);
          if (const double excess = std::abs((*unit)[axis] - place.unit[axis]);
              excess > threshold::inner_offset)
            place.excess = std::max(place.excess, excess);
        }
      return place;
    }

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
    const int              dim = mesh.element.dim;
    CellMap                map(dim, mesh.element.degree);
    std::vector<Candidate> best(points.size());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        Extent extent;
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          extent.include(mesh.geometry.position(cell, node));
        for (std::size_t i = 0; i < points.size(); ++i)
          if (is_near(extent, points[i], dim))
            if (const Candidate place = place_in(mesh, cell, points[i], map);
                place.excess < best[i].excess)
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
          map.shape_values(best[i].unit, found[i].weights.data());
        }
    return found;
  }
} // namespace leeward
