#pragma once

#include "mesh/mesh.h"
#include "model/flow_model.h"

namespace leeward
{
  /// The heights of a cell in a layered aquifer. The mesh keeps the heights of the start, and a
  /// node stands for the place that has its share of the saturated thickness.
  struct WaterColumn
  {
    WaterColumn(const Mesh &mesh, const int cell, const CellWater &water)
      : drawn(mesh.model->heights_of(mesh.keys[cell].coarse))
      , stretch(mesh.thickness.of_cell(cell) * water.fill)
      , top(true_height(drawn.upper) +
            (1 / water.saturation - 1) * stretch * (drawn.upper - drawn.lower))
    {
    }

    /// The bottom and the top in the mesh, of the flow solver's whole cell.
    Range drawn;

    /// The saturated thickness over that in the mesh.
    double stretch;

    /// Of the flow solver's cell, whatever its water.
    double top;

    double
    true_height(const double in_mesh) const
    {
      return drawn.lower + stretch * (in_mesh - drawn.lower);
    }

    /// A place in the cell above the water table stands for the table.
    double
    height_in_mesh(const double height) const
    {
      if (height <= drawn.lower)
        return height;
      return std::min(drawn.lower + (height - drawn.lower) / stretch, drawn.upper) +
             std::max(height - top, 0.);
    }
  };
} // namespace leeward
