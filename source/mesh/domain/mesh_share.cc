#include "base/selection.h"
#include "element/tensor_index.h"
#include "mesh/domain/mesh_share.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    using Iterator = std::vector<std::uint32_t>::iterator;

    void
    bisect_range(const std::vector<Point> &points,
                 const Iterator            first,
                 const Iterator            end,
                 const int                 first_rank,
                 const int                 n_ranks,
                 std::vector<int>         &ranks)
    {
      if (n_ranks == 1 || first == end)
        {
          std::for_each(first, end, [&](const std::uint32_t i) { ranks[i] = first_rank; });
          return;
        }

      Extent box;
      std::for_each(first, end, [&](const std::uint32_t i) { box.include(points[i]); });
      int longest = 0;
      for (int axis = 1; axis < 3; ++axis)
        longest = box.length(axis) > box.length(longest) ? axis : longest;

      const int  lower_ranks = n_ranks / 2;
      const auto middle      = first + (end - first) * lower_ranks / n_ranks;
      std::nth_element(first, middle, end, [&](const std::uint32_t a, const std::uint32_t b) {
        return std::pair(points[a][longest], a) < std::pair(points[b][longest], b);
      });
      bisect_range(points, first, middle, first_rank, lower_ranks, ranks);
      bisect_range(points, middle, end, first_rank + lower_ranks, n_ranks - lower_ranks, ranks);
    }

    std::vector<Point>
    centres_of(const CoarseMesh &mesh)
    {
      std::vector<Point> centres(mesh.n_cells());
      for (std::size_t i = 0; i < mesh.corners.size(); ++i)
        for (int axis = 0; axis < mesh.dim; ++axis)
          centres[i >> mesh.dim][axis] += mesh.vertices[mesh.corners[i]][axis] / (1 << mesh.dim);
      return centres;
    }
  } // namespace

  std::vector<int>
  bisect(const std::vector<Point> &points, const int n_ranks)
  {
    std::vector<std::uint32_t> order(points.size());
    std::iota(order.begin(), order.end(), 0);
    std::vector<int> ranks(points.size());
    bisect_range(points, order.begin(), order.end(), 0, n_ranks, ranks);
    return ranks;
  }

  MeshShare::MeshShare(const CoarseMesh &whole, const int rank, const int n_ranks)
    : rank(rank)
    , n_ranks(n_ranks)
  {
    const int              dim   = whole.dim;
    const std::vector<int> ranks = bisect(centres_of(whole), n_ranks);
    std::vector<bool>      is_own_vertex(whole.vertices.size());
    for (std::size_t i = 0; i < whole.corners.size(); ++i)
      if (ranks[i >> dim] == rank)
        is_own_vertex[whole.corners[i]] = true;
    for (std::size_t i = 0; i < whole.corners.size(); ++i)
      if (is_own_vertex[whole.corners[i]] && (indices.empty() || indices.back() != i >> dim))
        indices.push_back(i >> dim);

    cells.dim        = dim;
    cells.order      = whole.order;
    cells.origin     = whole.origin;
    cells.corners    = rows_of(whole.corners, 1 << dim, indices);
    cells.points     = rows_of(whole.points, dim * power(whole.order + 1, dim), indices);
    cells.face_parts = rows_of(whole.face_parts, 2 * dim, indices);
    cells.elements   = rows_of(whole.elements, 1, indices);
    cells.regions    = rows_of(whole.regions, 1, indices);
    owners           = rows_of(ranks, 1, indices);

    vertex_indices = renumber(cells.corners);
    cells.vertices = rows_of(whole.vertices, 1, vertex_indices);
  }
} // namespace leeward
