#include "solve/krylov/elimination_order.h"
#include "solve/sweep/upwind_order.h"

#include <queue>

namespace leeward
{
  namespace
  {
    /// Calls work(other) for the local cells beside a cell, once for each face between them.
    template <typename Work>
    void
    for_each_neighbor(const Mesh &mesh, const int cell, const Work &work)
    {
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        for (const CellFace &other : mesh.local_neighbors(cell, face))
          work(other.cell, mesh.across(cell, face).is_seam);
    }

    /// The place of each cell in a breadth-first search, which on a box starts from a corner. It
    /// does not cross seams, so that it runs along each line of cells in one direction.
    std::vector<int>
    places_in_wavefronts(const Mesh &mesh)
    {
      std::vector<int> places(mesh.n_cells(), -1);
      std::vector<int> reached;
      const auto       reach = [&](const int cell, const bool is_seam) {
        if (places[cell] < 0 && !is_seam)
          {
            places[cell] = static_cast<int>(reached.size());
            reached.push_back(cell);
          }
      };
      std::size_t next = 0;
      for (int start = 0; start < mesh.n_cells(); ++start)
        for (reach(start, false); next < reached.size(); ++next)
          for_each_neighbor(mesh, reached[next], reach);
      return places;
    }
  } // namespace

  std::vector<int>
  elimination_order(const StepSystem &system)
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
        for_each_neighbor(mesh, cell, [&](const int other, bool) {
          n_awaited[cell] += precedes(other, cell) ? 1 : 0;
        });
        if (n_awaited[cell] == 0)
          ready.push(cell);
      }
    std::vector<int> order;
    while (!ready.empty())
      {
        const int cell = order.emplace_back(ready.top());
        ready.pop();
        for_each_neighbor(mesh, cell, [&](const int other, bool) {
          if (precedes(cell, other) && --n_awaited[other] == 0)
            ready.push(other);
        });
      }
    assert(static_cast<int>(order.size()) == mesh.n_cells());
    return order;
  }
} // namespace leeward
