#include "base/thresholds.h"
#include "mesh/cell_search.h"
#include "mesh/polyhedra/poly_mesh.h"
#include "mesh/polyhedra/polyhedra.h"

namespace leeward
{
  CellSearch::CellSearch(const Mesh &mesh, const double time)
    : mesh(mesh)
    , map(mesh.element.dim, mesh.element.degree)
  {
    if (mesh.model && mesh.model->is_layered)
      water = mesh.water_at(time);
  }

  void
  CellSearch::move_to(const int next_cell)
  {
    cell      = next_cell;
    is_mapped = false;
    reach     = {};
    if (mesh.is_polyhedral())
      {
        reach = mesh.polyhedra->extent_of(cell);
        for (int axis = 0; axis < mesh.element.dim; ++axis)
          reach.along[axis] = {mesh.source.origin[axis] + reach.along[axis].lower,
                               mesh.source.origin[axis] + reach.along[axis].upper};
      }
    else
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        reach.include(mesh.geometry.position(cell, node));
    if (!water.empty())
      {
        column.emplace(mesh, cell, water[cell]);
        reach.along[2] = {column->drawn.lower, column->top};
      }
    for (Range &along : reach.along)
      {
        const double margin = threshold::bulge * (along.upper - along.lower);
        along               = {along.lower - margin, along.upper + margin};
      }
  }

  CellSearch::Candidate
  CellSearch::place_of(Point point)
  {
    const int dim = mesh.element.dim;
    for (int axis = 0; axis < dim; ++axis)
      if (!reach.along[axis].holds({point[axis], point[axis]}, 0))
        return {};

    if (column)
      point[2] = column->height_in_mesh(point[2]);
    if (mesh.is_polyhedral())
      {
        const Polyhedra::Box &box = mesh.polyhedra->boxes[cell];
        const Eigen::Vector3d offset =
          (Eigen::Vector3d(point.data()) - Eigen::Vector3d(mesh.source.origin.data())) - box.centre;
        const double excess = mesh.polyhedra->excess(cell, offset);
        return {cell, as_point((box.inverse_axes * offset).array() + 0.5),
                excess > threshold::inner_offset ? excess : 0};
      }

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

  std::vector<double>
  CellSearch::weights_at(const Candidate &place) const
  {
    std::vector<double> weights(mesh.element.n_nodes);
    if (mesh.is_polyhedral())
      mesh.polyhedra->nodal_weights(place.cell,
                                    mesh.polyhedra->boxes[place.cell].axes *
                                      (Eigen::Vector3d(place.unit.data()).array() - 0.5).matrix(),
                                    weights.data());
    else
      map.shape_values(place.unit, weights.data());
    return weights;
  }
} // namespace leeward
