#pragma once

#include "import/vtk/dataset.h"
#include "model/series.h"

#include <functional>

// All that Leeward asks of the VTK library. A file that is missing, damaged or foreign is bad
// input, reported under `origin`; so is any file in a build without VTK.

namespace leeward
{
  /// The frames of a .pvd or .series file, by increasing time. Any other file is one frame.
  std::vector<DataFrame>
  list_frames(const std::string &path, const std::string &origin, Log &log);

  /// What to take from a file besides its cells.
  struct WantedContents
  {
    /// Arrays for whose names this does not hold are listed without their values.
    std::function<bool(const std::string &)> has_array = [](const std::string &) { return false; };

    bool has_patches = false;
  };

  Dataset
  read_frame(const DataFrame &frame, const WantedContents &wanted, const std::string &origin);
} // namespace leeward
