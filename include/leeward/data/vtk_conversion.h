#pragma once

#include <leeward/data/vtk_reader.h>

class vtkDataSet;

namespace leeward
{
  /// Copies what VTK has read, and checks what VTK does not: its indices and its sizes.
  Dataset
  to_dataset(vtkDataSet                                     &source,
             const std::function<bool(const std::string &)> &is_wanted,
             const std::string                              &origin);
} // namespace leeward
