#include <leeward/sweep/components.h>

#include <limits>

namespace leeward
{
  namespace
  {
    /// Tarjan's algorithm (SIAM J. Comput. 1, 1972). It walks upwind, depth first, and keeps the
    /// cells on a stack until their component is complete. It has its own call stack, since a path
    /// may be as long as the mesh.
    class Tarjan
    {
    public:
      Tarjan(const Connectivity         &connectivity,
             const std::vector<int>     &cells,
             const std::vector<FaceSet> &awaited,
             Components                 &result)
        : connectivity(connectivity)
        , awaited(awaited)
        , result(result)
        , low_link(awaited.size(), closed)
      {
        for (const int cell : cells)
          low_link[cell] = unseen;
      }

      void
      search_from(const int root)
      {
        if (low_link[root] == unseen)
          enter(root);
        while (!path.empty())
          {
            Visit &visit = path.back();
            if (const int upwind = next_upwind_cell(visit); upwind < 0)
              leave();
            else if (low_link[upwind] == unseen)
              enter(upwind); // this neighbour comes up again on the way back
            else
              {
                low_link[visit.cell] = std::min(low_link[visit.cell], low_link[upwind]);
                ++visit.neighbor;
              }
          }
      }

    private:
      static constexpr int unseen = -1;
      static constexpr int closed = std::numeric_limits<int>::max();

      /// A cell on the path, its place on the stack, and how far its neighbours have been searched.
      struct Visit
      {
        int cell;
        int place;
        int face     = 0;
        int neighbor = 0;
      };

      /// Negative if none is left.
      int
      next_upwind_cell(Visit &visit) const
      {
        for (; visit.face < connectivity.element.n_faces(); ++visit.face, visit.neighbor = 0)
          if (contains(awaited[visit.cell], visit.face))
            if (const LocalNeighbors upwind = connectivity.local_neighbors(visit.cell, visit.face);
                visit.neighbor < upwind.count)
              return upwind.faces[visit.neighbor].cell;
        return -1;
      }

      void
      enter(const int cell)
      {
        low_link[cell] = static_cast<int>(stack.size());
        path.push_back({cell, low_link[cell]});
        stack.push_back(cell);
      }

      /// A cell that reaches nothing lower on the stack closes a component, with all cells above
      /// it.
      void
      leave()
      {
        const Visit visit = path.back();
        path.pop_back();
        if (low_link[visit.cell] < visit.place)
          return;
        const int number = stack.back() != visit.cell ? result.count++ : Components::none;
        for (; static_cast<int>(stack.size()) > visit.place; stack.pop_back())
          {
            result.of_cell[stack.back()] = number;
            low_link[stack.back()]       = closed;
            result.order.push_back(stack.back());
          }
      }

      const Connectivity         &connectivity;
      const std::vector<FaceSet> &awaited;
      Components                 &result;

      /// For each cell, the lowest place on the stack that it is known to reach.
      std::vector<int>   low_link;
      std::vector<int>   stack;
      std::vector<Visit> path;
    };
  } // namespace

  Components::Components(const Connectivity         &connectivity,
                         const std::vector<int>     &cells,
                         const std::vector<FaceSet> &awaited)
    : of_cell(awaited.size(), none)
  {
    Tarjan tarjan(connectivity, cells, awaited, *this);
    for (const int root : cells)
      tarjan.search_from(root);
    assert(order.size() == cells.size());
  }
} // namespace leeward
