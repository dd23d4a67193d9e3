#pragma once

#include "base/point.h"
#include "mesh/domain/cell_shapes.h"
#include "mesh/domain/region_overlaps.h"

#include <cstdint>
#include <list>
#include <map>

namespace leeward
{
  /// A mesh as a file has it: elements of any shape and dimension, unchecked but for their indices.
  struct ElementMesh
  {
    struct Element
    {
      const ElementType *type;

      /// The element's number in the file.
      long tag;

      /// The physical group, or 0. An element of several groups is listed once for each.
      int group;

      /// Where its nodes start in `element_nodes`.
      std::size_t first_node;

      int
      dim() const
      {
        return table_of(type->shape).dim;
      }
    };

    /// As in "Gmsh 4.1".
    std::string format;

    /// The file's element types that stand in no reader's table.
    std::list<ElementType> types;

    std::vector<Point>         nodes;
    std::vector<Element>       elements;
    std::vector<std::uint32_t> element_nodes;

    const std::uint32_t *
    nodes_of(const Element &element) const
    {
      return &element_nodes[element.first_node];
    }

    /// By dimension and number.
    std::map<std::pair<int, int>, std::string> group_names;

    /// Whether cells that touch without being joined are meant so, and need no warning.
    bool names_its_walls = false;

    /// Empty, or for each corner of each hexahedron in deal.II's order, the z at which that cell
    /// has the corner. Cells then need not touch to be neighbours.
    std::vector<double> corner_heights;

    /// Some groups of cells may stand for several.
    RegionOverlaps overlaps;
  };
} // namespace leeward
