#pragma once

#include "mesh/geometry.h"

namespace leeward
{
  /// The factor by which real volumes and areas differ from those of the mesh. It is 2 pi r if a 2D
  /// mesh is turned about the x axis (doc/method.md, "The axis of symmetry"), times a number for
  /// each cell if the cells stand for those of a flow solver.
  class Thickness
  {
  public:
    /// `origin` is the entry that turns the mesh, if any does. A negative radius is bad input.
    /// `of_cells` is read if it is not null. Collective.
    Thickness(const std::optional<std::string> &origin,
              const std::function<double(int)> &of_cells,
              const Topology                   &topology,
              const Geometry                   &geometry);

    /// Whether the factors vary within the cells, with the radius. Polyhedra weigh the radius
    /// themselves.
    const bool is_turned;

    /// Whether all factors are 1, on all ranks.
    const bool is_unit;

    /// Of the whole body, over all ranks.
    double total_volume;

    /// Times the plane volume of a node, its true one. It is tiny on the axis, but not zero.
    double
    volume_factor(const int cell, const int node) const
    {
      return of_cell(cell) *
             (is_turned ? for_volumes[std::size_t(cell) * element.n_nodes + node] : 1);
    }

    /// The factor of an area across one of the cell's axes, which is zero on the axis.
    double
    area_factor(int cell, int axis, int node) const;

    bool
    is_on_axis(const int cell, const int node) const
    {
      return is_turned && circumferences[std::size_t(cell) * element.n_nodes + node] == 0;
    }

    bool
    lies_on_axis(int cell, int face) const;

    /// Whether the equations give a node no weight, and so no good value.
    bool
    is_weightless(const int cell, const int node) const
    {
      return element.degree > 1 && is_on_axis(cell, node);
    }

    /// The cells that have weightless nodes.
    std::vector<int> cells_on_axis;

    /// Sets the values at the weightless nodes of a cell from its other values.
    void
    extrapolate(int cell, double *values) const;

    /// The factor that all nodes of a cell have. For a polyhedron it is the only one.
    double
    of_cell(const int cell) const
    {
      return cell_factors.empty() ? 1 : cell_factors[cell];
    }

  private:
    void
    turn(const Topology &topology);

    void
    extrapolate_to_face(int cell, int face, double *values) const;

    const Element  &element;
    const Geometry &geometry;

    std::vector<double> cell_factors;

    /// In cell order.
    std::vector<double> circumferences;
    std::vector<double> for_volumes;
  };
} // namespace leeward
