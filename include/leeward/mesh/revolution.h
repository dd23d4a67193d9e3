#pragma once

#include <leeward/mesh/geometry.h>

namespace leeward
{
  /// The factor 2 pi r by which a 2D mesh that is turned about the x axis differs from a plane one
  /// (doc/method.md, "The axis of symmetry"). On any other mesh, all its factors are 1.
  class Revolution
  {
  public:
    /// `origin` is the entry that turns the mesh, if any does. A negative radius is bad input.
    /// Collective.
    Revolution(const std::optional<std::string> &origin,
               const Topology                   &topology,
               const Geometry                   &geometry);

    const bool is_on;

    /// Of the whole body, over all ranks.
    double total_volume;

    /// Times the plane volume of a node, its true one. It is tiny on the axis, but not zero.
    double
    volume_factor(const int cell, const int node) const
    {
      return is_on ? for_volumes[std::size_t(cell) * element.n_nodes + node] : 1;
    }

    /// The same for an area across one of the cell's axes. It is zero on the axis, and the two
    /// sides of a face agree on it.
    double
    area_factor(int cell, int axis, int node) const;

    bool
    is_on_axis(const int cell, const int node) const
    {
      return is_on && circumferences[std::size_t(cell) * element.n_nodes + node] == 0;
    }

    bool
    lies_on_axis(int cell, int face) const;

    /// Whether the equations give a node no weight, and so no good value.
    bool
    is_weightless(const int cell, const int node) const
    {
      return element.degree > 1 && is_on_axis(cell, node);
    }

    /// The cells that have such nodes.
    std::vector<int> cells_on_axis;

    /// Sets the values at those nodes of one such cell from its other values.
    void
    extrapolate(int cell, double *values) const;

  private:
    void
    extrapolate_to_face(int cell, int face, double *values) const;

    const Element  &element;
    const Geometry &geometry;

    /// In cell order.
    std::vector<double> circumferences;
    std::vector<double> for_volumes;
  };
} // namespace leeward
