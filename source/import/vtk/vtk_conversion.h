#pragma once

#include "import/vtk/vtk_reader.h"

class vtkDataSet;

namespace leeward
{
  /// Whether a cell is quadratic, with further points in the middle of its faces and its volume. A
  /// mesh leaves those points out.
  inline bool
  has_middle_points(const CellShape shape, const int n_points)
  {
    return (shape == CellShape::triangle && n_points == 7) ||
           (shape == CellShape::tetrahedron && n_points == 15) ||
           (shape == CellShape::prism && n_points == 21);
  }

  /// Copies what VTK has read, and checks what VTK does not: its indices and its sizes.
  Dataset
  to_dataset(vtkDataSet                                     &source,
             const std::function<bool(const std::string &)> &is_wanted,
             const std::string                              &origin);
} // namespace leeward
