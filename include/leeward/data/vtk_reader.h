#pragma once

#include <leeward/data/dataset.h>

#include <functional>

// All that Leeward asks of the VTK library. A file that is missing, damaged or foreign is bad
// input, reported under `origin`; so is any file in a build without VTK.

namespace leeward
{
  /// The files that hold the data of one time.
  struct DataFrame
  {
    double                   time;
    std::vector<std::string> files;
  };

  /// The frames of a .pvd series, by increasing time. Any other file is one frame.
  std::vector<DataFrame>
  list_frames(const std::string &path, const std::string &origin);

  /// Arrays for whose names `is_wanted` does not hold are listed without their values.
  Dataset
  read_frame(const DataFrame                                &frame,
             const std::function<bool(const std::string &)> &is_wanted,
             const std::string                              &origin);
} // namespace leeward
