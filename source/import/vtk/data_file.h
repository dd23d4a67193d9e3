#pragma once

#include "import/vtk/vtk_reader.h"

#include <memory>

namespace leeward
{
  /// The arrays that a case takes from a file or a series. Their components, one after another,
  /// are its fields. Each rank reads all of a frame, and none communicates.
  class DataFile
  {
  public:
    /// Reads and checks the first frame that the run needs. A plain name in `arrays` takes the
    /// array on points, if there is one.
    DataFile(Series series, std::vector<std::string> arrays, int dim, std::string origin, Log &log);

    const Series      series;
    const std::string origin;

    int
    n_components(const int array) const
    {
      return headers[array].n_components;
    }

    /// A frame with just the chosen arrays, in their order.
    std::shared_ptr<const Dataset>
    frame(int index) const;

    /// A copy that hands its first frame over once and then keeps no frame. That suits a mesh
    /// that never changes, since its nodes sample each frame once.
    DataFile
    without_memory() const;

    /// `origin`, and which frame of a series this is.
    std::string
    origin_of_frame(int index) const;

    /// The arrays that were taken from the points by default, though the cells have them too.
    std::vector<std::string> names_on_both;

    /// The fields of this file, with the arrays of `names_on_both` taken from the cells.
    DataFile
    with_arrays_on_cells() const;

    /// "'U' on points, in 12 frames from t = 0 to 1.1", for people.
    std::string
    describe() const;

  private:
    /// Lists all arrays, but has values only for those with wanted names.
    Dataset
    read(int index, Log &log) const;

    Dataset
    with_chosen_arrays(Dataset data, int index) const;

    std::vector<std::string> wanted;
    int                      dim;
    int                      first_index;

    /// The chosen arrays, without their values.
    std::vector<Dataset::Array> headers;

    mutable std::shared_ptr<const Dataset> first;
    bool                                   keeps_first = true;
  };
} // namespace leeward
