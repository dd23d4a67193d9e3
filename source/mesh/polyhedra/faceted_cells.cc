#include "base/selection.h"
#include "mesh/domain/mesh_share.h"
#include "mesh/polyhedra/faceted_cells.h"
#include "mesh/polyhedra/facets.h"

#include <utility>

namespace leeward
{
  FacetedCells
  FacetedCells::share_of(const int rank, const int n_ranks) const
  {
    std::vector<Point> centres(indices.size());
    for (std::size_t cell = 0; cell < centres.size(); ++cell)
      for (std::size_t side = first_sides[cell]; side < first_sides[cell + 1]; ++side)
        for (int axis = 0; axis < dim; ++axis)
          centres[cell][axis] += points[sides[side].corners[0]][axis] /
                                 static_cast<double>(first_sides[cell + 1] - first_sides[cell]);
    const std::vector<int> ranks = bisect(centres, n_ranks);

    FacetedCells own;
    own.dim             = dim;
    own.is_axisymmetric = is_axisymmetric;
    own.origin          = origin;
    std::vector<std::uint32_t> corners;
    for (std::uint32_t cell = 0; cell < ranks.size(); ++cell)
      if (ranks[cell] == rank)
        {
          own.indices.push_back(cell);
          for (std::size_t index = first_sides[cell]; index < first_sides[cell + 1]; ++index)
            {
              const Side &side = own.sides.emplace_back(sides[index]);
              own.ranks_across.push_back(side.is_boundary ? rank : ranks[side.across]);
              corners.insert(corners.end(), side.corners.begin(), side.corners.end());
            }
          own.first_sides.push_back(own.sides.size());
        }
    own.numbers = rows_of(numbers, 1, own.indices);
    own.regions = rows_of(regions, 1, own.indices);
    own.points  = rows_of(points, 1, renumber(corners));
    for (std::size_t side = 0; side < own.sides.size(); ++side)
      std::copy_n(&corners[4 * side], 4, own.sides[side].corners.begin());
    return own;
  }

  std::vector<std::vector<std::uint32_t>>
  FacetedCells::loops_of(const int cell) const
  {
    std::vector<std::vector<std::uint32_t>>   loops;
    std::vector<std::array<std::uint32_t, 2>> edges;
    for (std::size_t index = first_sides[cell], end = first_sides[cell + 1]; index < end; ++index)
      {
        const Side &side = sides[index];
        for (int k = 0; k < (dim == 2 ? 1 : 4); ++k)
          {
            const auto [from, to] = std::pair(side.corners[k], side.corners[(k + 1) % 4]);
            edges.push_back(side.is_owner ? std::array{from, to} : std::array{to, from});
          }
        if (index + 1 == end || (dim == 3 && (sides[index + 1].face != side.face ||
                                              sides[index + 1].is_owner != side.is_owner)))
          loops.push_back(outline_of(std::exchange(edges, {})));
      }
    return loops;
  }
} // namespace leeward
