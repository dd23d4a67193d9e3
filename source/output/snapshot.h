#pragma once

#include "mesh/mesh.h"

#include <leeward/output/records.h>

namespace leeward
{
  /// What a frame shows of this rank's cells.
  struct Snapshot
  {
    const ProblemData &problem;
    const Mesh        &mesh;
    const StepRecord  &step;

    /// By component: the values, the range that a picture may show, and the pores at that time.
    NodalValues                                   values;
    std::vector<Range>                            bounds;
    std::vector<std::shared_ptr<const PoreSpace>> pores;

    /// By cell: whether a limiter has acted, and in an aquifer the water.
    std::vector<std::uint8_t> limited;
    std::vector<CellWater>    water;

    /// By component, time node and cell: the means at the time nodes of the step before its last,
    /// if they are wanted.
    NodalValues earlier_means = {};

    /// The number that the user's file gives a cell, or the cell that it is a part of. Without a
    /// file, it is the global index.
    long
    number_of(const int cell) const
    {
      return mesh.source.number_of_coarse_cell ?
               mesh.source.number_of_coarse_cell(mesh.keys[cell].coarse) :
               static_cast<long>(mesh.global_index(cell));
    }

    /// The mean of a component over a cell, within the range of its nodes.
    double
    mean_of(const int component, const int cell) const
    {
      const double *u              = &values[component][std::size_t(cell) * mesh.element.n_nodes];
      const auto [lowest, highest] = std::minmax_element(u, u + mesh.element.n_nodes);
      return std::clamp(pores[component]->mean(cell, u), *lowest, *highest);
    }
  };
} // namespace leeward
