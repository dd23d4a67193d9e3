#include "base/selection.h"
#include "mesh/bodies.h"

namespace leeward
{
  namespace
  {
    /// Gives `label` to a cell, and to all on this rank that it leads to and that have a higher
    /// one. Returns whether that changed any. A NaN takes no part.
    bool
    flood(const Topology      &topology,
          const int            start,
          const double         label,
          std::vector<double> &labels)
    {
      if (!(labels[start] > label))
        return false;
      labels[start]            = label;
      std::vector<int> reached = {start};
      while (!reached.empty())
        {
          const int cell = reached.back();
          reached.pop_back();
          for (int face = 0; face < topology.n_faces(cell); ++face)
            for (const CellFace &other : topology.local_neighbors(cell, face))
              if (labels[other.cell] > label)
                {
                  labels[other.cell] = label;
                  reached.push_back(other.cell);
                }
        }
      return true;
    }

    /// For each cell, the lowest global index in its body.
    std::vector<double>
    lowest_indices(const Topology &topology, const std::function<bool(int)> &is_member)
    {
      std::vector<double> labels(topology.n_cells());
      for (int cell = 0; cell < topology.n_cells(); ++cell)
        labels[cell] = !is_member || is_member(cell) ? infinity : NAN;
      for (int cell = 0; cell < topology.n_cells(); ++cell)
        flood(topology, cell, static_cast<double>(topology.global_index(cell)), labels);
      for (bool has_changed = true; topology.communicator.any(has_changed);)
        {
          std::vector<double> own;
          for (const CellFace &remote : topology.remote_faces)
            own.push_back(labels[remote.cell]);
          const std::vector<double> across = topology.exchange(own, 1);
          has_changed                      = false;
          for (std::size_t r = 0; r < across.size(); ++r)
            has_changed |= flood(topology, topology.remote_faces[r].cell, across[r], labels);

          const HangingFaces       &hanging  = topology.hanging;
          const std::vector<double> on_sides = hanging.gather(
            1, [&](const HangingFace::Side &side, double *label) { *label = labels[side.cell]; });
          for (int index = 0; index < hanging.size(); ++index)
            hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
              for (int other = 0; other < hanging.n_sides; ++other)
                has_changed |=
                  flood(topology, side.cell, on_sides[std::size_t(index) * hanging.n_sides + other],
                        labels);
            });
        }
      return labels;
    }
  } // namespace

  Bodies::Bodies(const Topology &topology, const std::function<bool(int)> &is_member)
  {
    const std::vector<double> labels = lowest_indices(topology, is_member);
    std::vector<double>       own;
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      if (labels[cell] == static_cast<double>(topology.global_index(cell)))
        own.push_back(labels[cell]);

    first_cells = distinct(topology.communicator.gather(own));
    for (const double label : labels)
      body_of_cell.push_back(std::isnan(label) ? -1 :
                                                 static_cast<int>(place_in(first_cells, label)));
  }
} // namespace leeward
