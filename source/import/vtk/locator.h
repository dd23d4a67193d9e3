#pragma once

#include "element/cell_map.h"
#include "import/vtk/dataset.h"
#include "mesh/geometry.h"

namespace leeward
{
  /// On the unit cell: a place this close to a face lies on it.
  constexpr double same_unit_place = 1e-9;

  /// A place in the data.
  struct Location
  {
    std::uint32_t cell;
    Point         unit;
  };

  /// A map for each kind of cell.
  std::vector<CellMap>
  maps_of(const Dataset &data);

  /// Where the nodes of some cells of a mesh lie in the data. A node far outside is bad input.
  std::vector<Location>
  locate_nodes(const Dataset          &data,
               const std::vector<int> &cells,
               const Element          &element,
               const Geometry         &geometry,
               const std::string      &origin);
} // namespace leeward
