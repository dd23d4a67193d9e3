#pragma once

#include "mesh/node_positions.h"

namespace leeward
{
  class Polyhedra;

  /// The sizes and shapes of the local cells. A cell is the image of the unit cell under a
  /// polynomial of at most the solution's degree. Its nodes have the masses volume * density *
  /// weight.
  class Geometry
  {
  public:
    /// A cell whose Jacobian is not positive at all its nodes is bad input. Collective.
    explicit Geometry(const Topology &topology);

    /// Null unless the topology is polyhedral. The other members then speak of the equivalent
    /// boxes, but for the volumes and the extent.
    std::shared_ptr<const Polyhedra> polyhedra;

    /// Whether all cells of all ranks are boxes with the axes of space, and whether of one size.
    bool
    is_cartesian() const
    {
      return cartesian;
    }

    bool
    is_uniform() const
    {
      return uniform;
    }

    double
    volume(const int cell) const
    {
      return volumes[uniform ? 0 : cell];
    }

    /// Of a Cartesian cell.
    double
    width(const int cell, const int axis) const
    {
      assert(cartesian);
      return widths[(uniform ? 0 : std::size_t(cell) * element.dim) + axis];
    }

    /// The Jacobian at a node, scaled so that its quadrature over the cell is 1.
    double
    density(const int cell, const int node) const
    {
      return densities.empty() ? 1 : densities[std::size_t(cell) * element.n_nodes + node];
    }

    double
    mass(const int cell, const int node) const
    {
      return volume(cell) * element.weights[node] * density(cell, node);
    }

    double
    coordinate(const int cell, const int axis, const int node) const
    {
      return topology.source.origin[axis] + positions->coordinate(cell, axis, node);
    }

    Point
    position(int cell, int node) const;

    /// The mean of a cell's edges along one of its own axes.
    Point
    chord(int cell, int axis) const;

    /// The width of a cell, as a length in units of the bounding box.
    double
    relative_width(int cell, int axis) const;

    /// dx_b / dxi_a at node i, in entry (a * dim + b) * n_nodes + i.
    void
    tangents(int cell, double *values) const;

    /// Component b of J grad(xi_a), in the same order. On a face they depend on that face alone.
    void
    metric_terms(int cell, double *values) const;

    /// Whether the interpolants of the metric terms have no divergence, as a constant velocity
    /// needs. If not, their fluxes out of a cell still add up to zero.
    bool
    has_exact_metric_terms() const
    {
      return cartesian || element.dim < 3 || element.degree >= 2 * topology.source.mapping_degree;
    }

    /// Of all ranks: the bounding box of the nodes, counted from the origin, and the volume.
    Extent extent;
    double total_volume = 0;

    /// The largest coordinate, in lengths of the bounding box.
    double
    remoteness() const;

    /// A number that tells this mesh from others, on any ranks: a sum over the nodes, the regions
    /// and the parts of the boundary, with scattered weights. Collective.
    double
    signature(const std::function<int(int)> &region_of_number) const;

    /// A variable of a Formula, other than a time or a field, at all nodes of a cell. Inner points
    /// do not move along the cell's axis `fixed_axis`, if that is one.
    void
    variable_at_nodes(int cell, int variable, int fixed_axis, double *values) const;

    /// See NodePositions.
    void
    add_tables(PointSet                              &points,
               int                                    lanes,
               const std::function<int(std::size_t)> &cell_in_slot) const
    {
      positions->add_tables(points, lanes, cell_in_slot);
    }

  private:
    void
    measure_box(const Grid &grid);
    void
    measure_mapped_cells();

    void
    measure_polyhedra();
    bool
    find_widths();
    void
    find_densities();

    const Topology                      &topology;
    const Element                       &element;
    std::unique_ptr<const NodePositions> positions;

    bool                cartesian = true;
    bool                uniform   = false;
    std::vector<double> volumes;
    std::vector<double> widths;
    std::vector<double> densities;
  };
} // namespace leeward
