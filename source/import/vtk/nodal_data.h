#pragma once

#include "base/recently_used.h"
#include "import/vtk/data_file.h"
#include "import/vtk/locator.h"

namespace leeward
{
  /// The fields of a file at the nodes of this rank. It reads a frame when that is first needed,
  /// without communicating, so values_in() may throw on some ranks only.
  class NodalData
  {
  public:
    /// Samples the data of t = 0, collectively. It keeps the `n_kept` frames that were used last.
    NodalData(std::shared_ptr<const DataFile> file,
              int                             n_kept,
              const Topology                 &topology,
              const Geometry                 &geometry);

    /// For the cells in a list, which then count by their place in it. It samples nothing yet.
    NodalData(std::shared_ptr<const DataFile> file,
              std::vector<int>                cells,
              const Topology                 &topology,
              const Geometry                 &geometry,
              int                             n_kept = 2);

    const std::shared_ptr<const DataFile> file;

    /// One field at the nodes of a cell.
    void
    values_in(int cell, int field, double time, double *values);

  private:
    /// For each field, in cell order.
    using Fields = std::vector<std::vector<double>>;

    Fields
    sample(int frame);

    const Topology      &topology;
    const Geometry      &geometry;
    std::vector<int>     cells;
    RecentlyUsed<Fields> frames;

    std::optional<double>      latest_time;
    std::vector<Series::Share> shares;

    /// Most series have one mesh for all frames, so the locations in the latest are kept, with a
    /// fingerprint of its cells.
    std::size_t           located_in = 0;
    std::vector<Location> locations;
  };
} // namespace leeward
