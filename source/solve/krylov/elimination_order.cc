#include "solve/krylov/block_ilu.h"
#include "solve/sweep/components.h"
#include "solve/sweep/upwind_order.h"

#include <queue>

namespace leeward
{
  namespace
  {
    /// The place of each cell in a breadth-first search, which on a box starts from a corner. The
    /// search does not cross seams, so that it runs along each line of cells in one direction.
    std::vector<int>
    places_in_wavefronts(const Mesh &mesh)
    {
      std::vector<int> places(mesh.n_cells(), -1);
      std::vector<int> reached;
      const auto       reach = [&](const int cell) {
        if (places[cell] < 0)
          {
            places[cell] = static_cast<int>(reached.size());
            reached.push_back(cell);
          }
      };
      std::size_t next = 0;
      for (int start = 0; start < mesh.n_cells(); ++start)
        for (reach(start); next < reached.size(); ++next)
          for_each_neighbor(mesh, reached[next], all_faces,
                            [&](const int face, const CellFace &other) {
                              if (!mesh.across(reached[next], face).is_seam)
                                reach(other.cell);
                            });
      return places;
    }
  } // namespace

  std::vector<int>
  elimination_positions(const StepSystem &system)
  {
    const Mesh            &mesh = system.mesh();
    const std::vector<int> wavefronts =
      UpwindOrder(Overlap(system.flow, system.graph.cells), false, 1).wavefront;
    const std::vector<int> places   = places_in_wavefronts(mesh);
    const auto             precedes = [&](const int a, const int b) {
      return std::pair(wavefronts[a], places[a]) < std::pair(wavefronts[b], places[b]);
    };

    // Kahn's topological sort, which always takes the first cell that is ready.
    std::priority_queue<int, std::vector<int>, std::greater<>> ready;
    std::vector<int>                                           n_awaited(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for_each_neighbor(mesh, cell, all_faces, [&](int, const CellFace &other) {
          n_awaited[cell] += precedes(other.cell, cell) ? 1 : 0;
        });
        if (n_awaited[cell] == 0)
          ready.push(cell);
      }
    std::vector<int> position(mesh.n_cells());
    int              n_placed = 0;
    while (!ready.empty())
      {
        const int cell = ready.top();
        position[cell] = n_placed++;
        ready.pop();
        for_each_neighbor(mesh, cell, all_faces, [&](int, const CellFace &other) {
          if (precedes(cell, other.cell) && --n_awaited[other.cell] == 0)
            ready.push(other.cell);
        });
      }
    assert(n_placed == mesh.n_cells());
    return position;
  }
} // namespace leeward
