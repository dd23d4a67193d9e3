#include <leeward/domain/coarse_mesh.h>

#include <algorithm>
#include <cassert>
#include <optional>
#include <utility>

// deal.II's consistently_order_cells() does the same, but takes a tenth of a run's set-up.
namespace leeward
{
  namespace
  {
    /// An edge of a cell is 4 * cell + face. It starts and ends at these corners.
    constexpr std::array<int, 4> first_corner = {0, 1, 0, 2};
    constexpr std::array<int, 4> last_corner  = {2, 3, 1, 3};
    constexpr std::uint32_t      no_edge      = UINT32_MAX;

    std::uint32_t
    vertex_of(const CoarseMesh &mesh, const std::uint32_t edge, const std::array<int, 4> &corner)
    {
      return mesh.corners[edge - edge % 4 + corner[edge % 4]];
    }

    /// For each edge, the same edge of the neighbour.
    std::vector<std::uint32_t>
    twins_of_edges(const CoarseMesh &mesh)
    {
      // The edges that have been seen form a list at the lower of their vertices.
      std::vector<std::uint32_t> latest(mesh.vertices.size(), no_edge);
      std::vector<std::uint32_t> earlier(mesh.corners.size());
      std::vector<std::uint32_t> twins(mesh.corners.size(), no_edge);
      const auto                 ends = [&](const std::uint32_t edge) {
        const std::uint32_t first = vertex_of(mesh, edge, first_corner);
        const std::uint32_t last  = vertex_of(mesh, edge, last_corner);
        return std::pair(std::min(first, last), std::max(first, last));
      };
      for (std::uint32_t edge = 0; edge < twins.size(); ++edge)
        {
          const auto [lower, upper] = ends(edge);
          std::uint32_t other       = latest[lower];
          while (other != no_edge && ends(other).second != upper)
            other = earlier[other];
          if (other == no_edge)
            earlier[edge] = std::exchange(latest[lower], edge);
          else
            {
              assert(twins[other] == no_edge);
              twins[other] = edge;
              twins[edge]  = other;
            }
        }
      return twins;
    }
  } // namespace

  void
  orient_edges(CoarseMesh &mesh)
  {
    assert(mesh.dim == 2);
    const std::vector<std::uint32_t> twins = twins_of_edges(mesh);

    // Opposite edges point the same way, so one choice holds for a whole strip of cells.
    std::vector<std::optional<bool>> is_reversed(twins.size() / 2);
    for (std::uint32_t seed = 0; seed < is_reversed.size(); ++seed)
      if (!is_reversed[seed])
        {
          is_reversed[seed] = false;
          for (std::uint32_t edge : {2 * seed, 2 * seed + 1})
            for (bool reverse = false; twins[edge] != no_edge && !is_reversed[twins[edge] / 2];
                 edge         = twins[edge] ^ 1)
              {
                        reverse ^=
                          vertex_of(mesh, edge, first_corner) != vertex_of(mesh, twins[edge], first_corner);
                        is_reversed[twins[edge] / 2] = reverse;
              }
        }

    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const bool along_y = is_reversed[2 * cell] == true;
        const bool along_x = is_reversed[2 * cell + 1] == true;
        if (along_x && along_y)
          mesh.turn(cell, {3, 2, 1, 0});
        else if (along_x)
          mesh.turn(cell, {1, 3, 0, 2});
        else if (along_y)
          mesh.turn(cell, {2, 0, 3, 1});
      }
  }
} // namespace leeward
