#pragma once

#include "import/vtk/dataset.h"
#include "model/series.h"

// All that Leeward asks of the VTK library. A file that is missing, damaged or foreign is bad
// input, reported under `origin`; so is any file in a build without VTK.

namespace leeward
{
  /// Suffixes that may follow the name of an array, to choose between two arrays of that name.
  inline const std::string on_cells  = " on cells";
  inline const std::string on_points = " on points";

  /// The frames of a .pvd or .series file, by increasing time. Any other file is one frame.
  std::vector<DataFrame>
  list_frames(const std::string &path, const std::string &origin, Log &log);

  /// Lists all arrays, but reads the values only of those in `arrays`, whatever their suffixes.
  Dataset
  read_frame(const DataFrame                &frame,
             const std::vector<std::string> &arrays,
             bool                            with_patches,
             const std::string              &origin);
} // namespace leeward
