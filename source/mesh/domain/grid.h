#pragma once

#include "base/point.h"
#include "mesh/domain/cell_key.h"

#include <cstdint>
#include <vector>

namespace leeward
{
  /// A box of cells. Axes beyond `dim` have one cell.
  struct Grid
  {
    int                                dim      = 2;
    std::array<int, 3>                 cells    = {1, 1, 1};
    std::array<bool, 3>                periodic = {};
    std::array<std::vector<double>, 3> edges;
    bool                               is_uniform = true;

    /// See Extent::nearby_origin(). Where it is not zero, `remote_edges` count from it.
    Point                              origin = {};
    std::array<std::vector<double>, 3> remote_edges;

    /// One cell around a bounding box.
    static Grid
    around(const Extent &extent, const int dim)
    {
      Grid grid;
      grid.dim = dim;
      for (int axis = 0; axis < dim; ++axis)
        grid.edges[axis] = {extent.along[axis].lower, extent.along[axis].upper};
      return grid;
    }

    const std::vector<double> &
    edges_from_origin(const int axis) const
    {
      return origin[axis] == 0 ? edges[axis] : remote_edges[axis];
    }

    double
    length(const int axis) const
    {
      return edges[axis].back() - edges[axis].front();
    }

    /// The place of a cell along each axis, from its index with x running fastest.
    std::array<int, 3>
    position(const std::uint32_t index) const
    {
      const std::uint32_t row = index / cells[0];
      return {int(index % cells[0]), int(row % cells[1]), int(row / cells[1])};
    }

    /// The coordinate of a place that counts in cells.
    static double
    between(const std::vector<double> &edges, const double place)
    {
      const auto   first    = static_cast<std::size_t>(place);
      const double fraction = place - static_cast<double>(first);
      return fraction == 0 ? edges[first] :
                             edges[first] + fraction * (edges[first + 1] - edges[first]);
    }

    /// The ends of any cell, from the origin, if this box's cells are those on `own_level`.
    Range
    interval(const CellKey &key, const int own_level, const int axis) const
    {
      std::uint32_t coarse = key.coarse;
      for (int before = 0; before < axis; ++before)
        coarse /= cells[before] >> own_level;
      coarse %= cells[axis] >> own_level;

      const double width = std::ldexp(1., own_level - key.level);
      const double start =
        width * static_cast<double>((std::uint64_t(coarse) << key.level) + key.index_along(axis));
      return {between(edges_from_origin(axis), start),
              between(edges_from_origin(axis), start + width)};
    }

    /// How often a coarser box can be refined to give this one.
    int
    refinements() const
    {
      return __builtin_ctz(cells[0] | (dim > 1 ? cells[1] : 0) | (dim > 2 ? cells[2] : 0));
    }
  };
} // namespace leeward
