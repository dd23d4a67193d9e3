#pragma once

#include "mesh/domain/coarse_mesh.h"

namespace leeward
{
  /// What one rank needs of a CoarseMesh: its own cells, and those that touch them.
  struct MeshShare
  {
    /// The cells are parted by bisect(). All ranks agree, without communicating.
    MeshShare(const CoarseMesh &whole, int rank, int n_ranks);

    int rank;
    int n_ranks;

    /// In the order of the whole mesh. A face to a cell that is left out is an inner face here too.
    CoarseMesh cells;

    /// For each cell its index in the whole mesh and its rank, and for each vertex its index there.
    std::vector<std::uint32_t> indices;
    std::vector<int>           owners;
    std::vector<std::uint32_t> vertex_indices;
  };

  /// The rank of each point, from halving the points across their longest side again and again.
  std::vector<int>
  bisect(const std::vector<Point> &points, int n_ranks);
} // namespace leeward
