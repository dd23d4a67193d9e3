#pragma once

#include "output/snapshot.h"

namespace leeward
{
  /// The means over the user's own cells, in the order of their numbers. Only the root has any.
  class CellMeans
  {
  public:
    /// Collective.
    explicit CellMeans(const Snapshot &snapshot);

    /// Those of Snapshot::earlier_means, and the end of the step.
    const int n_time_nodes;

    std::size_t
    size() const
    {
      return rows.size() / width;
    }

    long
    number(const std::size_t row) const
    {
      return std::lround(rows[row * width]);
    }

    double
    volume(const std::size_t row) const
    {
      return rows[row * width + 1];
    }

    bool
    is_dry(const std::size_t row) const
    {
      return rows[row * width + 2] != 0;
    }

    /// By time node.
    const double *
    means(const std::size_t row, const int component) const
    {
      return &rows[row * width + first_of(component) + 1];
    }

    /// The row of a cell, if the mesh has it.
    std::optional<std::size_t>
    find(long wanted) const;

  private:
    /// A row has the number, the volume and the dryness, and for each component its pore volume and
    /// its means.
    std::size_t
    first_of(const std::size_t component) const
    {
      return 3 + component * (1 + n_time_nodes);
    }

    std::vector<double>
    own_rows(const Snapshot &snapshot) const;

    const std::size_t   width;
    std::vector<double> rows;
  };
} // namespace leeward
