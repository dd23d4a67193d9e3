#include <leeward/sweep/components.h>

#include <limits>

namespace leeward
{
  // Tarjan's algorithm.
  Components::Components(const Topology             &topology,
                         const std::vector<int>     &cells,
                         const std::vector<FaceSet> &awaited)
    : of_cell(awaited.size(), none)
  {
    constexpr int    unseen = -1;
    constexpr int    closed = std::numeric_limits<int>::max();
    std::vector<int> lowest(awaited.size(), closed);
    for (const int cell : cells)
      lowest[cell] = unseen;

    struct Visit
    {
      int cell;
      int position;
      int next_face;
      int next_neighbor;
    };
    std::vector<Visit> path;
    std::vector<int>   open;
    const auto         start = [&](const int cell) {
      lowest[cell] = static_cast<int>(open.size());
      path.push_back({cell, lowest[cell], 0, 0});
      open.push_back(cell);
    };
    const auto close_from = [&](const std::size_t first) {
      const int number = open.size() > first + 1 ? count++ : none;
      for (; open.size() > first; open.pop_back())
        {
          of_cell[open.back()] = number;
          lowest[open.back()]  = closed;
          order.push_back(open.back());
        }
    };

    for (const int root : cells)
      for (lowest[root] == unseen ? start(root) : void(); !path.empty();)
        if (auto &[cell, position, face, neighbor] = path.back();
            face == topology.element.n_faces())
          {
            if (lowest[cell] == position)
              close_from(position);
            path.pop_back();
          }
        else if (const LocalNeighbors upwind = contains(awaited[cell], face) ?
                                                 topology.local_neighbors(cell, face) :
                                                 LocalNeighbors();
                 neighbor == upwind.count)
          {
            ++face;
            neighbor = 0;
          }
        else if (const int other = upwind.faces[neighbor].cell; lowest[other] == unseen)
          start(other); // this neighbour is looked at again on the way back
        else
          {
            lowest[cell] = std::min(lowest[cell], lowest[other]);
            ++neighbor;
          }
    assert(open.empty());
  }
} // namespace leeward
