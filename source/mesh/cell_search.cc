#include "base/thresholds.h"
#include "mesh/cell_search.h"

namespace leeward
{
  CellSearch::CellSearch(const Mesh &mesh)
    : map(mesh.element.dim, mesh.element.degree)
    , mesh(mesh)
  {
  }

  void
  CellSearch::move_to(const int next_cell)
  {
    cell      = next_cell;
    is_mapped = false;
    reach     = {};
    for (int node = 0; node < mesh.element.n_nodes; ++node)
      reach.include(mesh.geometry.position(cell, node));
    for (Range &along : reach.along)
      {
        const double margin = threshold::bulge * (along.upper - along.lower);
        along               = {along.lower - margin, along.upper + margin};
      }
  }

  CellSearch::Candidate
  CellSearch::place_of(const Point &point)
  {
    const int dim = mesh.element.dim;
    for (int axis = 0; axis < dim; ++axis)
      if (!reach.along[axis].holds({point[axis], point[axis]}, 0))
        return {};

    Point offset = {};
    Point centre = {};
    for (int axis = 0; axis < dim; ++axis)
      {
        const double anchor = mesh.coordinate(cell, axis, 0);
        for (int node = 0; node < mesh.element.n_nodes && !is_mapped; ++node)
          map.points[node][axis] = mesh.coordinate(cell, axis, node) - anchor;
        offset[axis] = point[axis] - anchor;
        centre[axis] = 0.5;
      }
    is_mapped = true;

    const std::optional<Point> unit = map.preimage(offset, centre);
    if (!unit)
      return {};
    Candidate place = {cell, {}, 0};
    for (int axis = 0; axis < dim; ++axis)
      {
        place.unit[axis] = std::clamp((*unit)[axis], 0., 1.);
        if (const double excess = std::abs((*unit)[axis] - place.unit[axis]);
            excess > threshold::inner_offset)
          place.excess = std::max(place.excess, excess);
      }
    return place;
  }
} // namespace leeward
