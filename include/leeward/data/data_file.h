#pragma once

#include <leeward/base/errors.h>
#include <leeward/data/vtk_reader.h>

#include <memory>

namespace leeward
{
  /// By its extension.
  bool
  is_vtk_file(const std::string &path);

  /// The cells of a VTK file, or of the first frame of a series.
  ElementMesh
  read_vtk_mesh(const std::string &path, int dim, const std::string &origin, Log &log);

  /// The arrays that a case takes from a file or a series. Their components, one after another,
  /// are its fields. Each rank reads all of a frame, and none communicates.
  class DataFile
  {
  public:
    /// Reads and checks the first frame. `arrays` are names in the file, and " on cells" after
    /// one passes over an array of that name on the points.
    DataFile(const std::string       &path,
             std::vector<std::string> arrays,
             int                      dim,
             std::string              origin,
             Log                     &log);

    const std::string origin;

    int
    n_components(const int array) const
    {
      return first->arrays[array].n_components;
    }

    /// With just the chosen arrays, in their order.
    std::shared_ptr<const Dataset>
    frame(int index) const;

    bool
    is_series() const
    {
      return frames.size() > 1;
    }

    double
    time_of(const int index) const
    {
      return frames[index].time;
    }

    struct Share
    {
      int    frame;
      double weight;
    };

    /// The one or two frames that give the data of a time. One beyond the series is bad input.
    std::vector<Share>
    frames_at(double time) const;

    /// "'U' on points, in 12 frames from t = 0 to 1.1", for people.
    std::string
    describe() const;

  private:
    Dataset
    read(int index, Log &log) const;

    std::vector<std::string>       wanted;
    int                            dim;
    std::vector<DataFrame>         frames;
    std::shared_ptr<const Dataset> first;
  };
} // namespace leeward
