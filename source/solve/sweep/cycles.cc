#include "solve/sweep/components.h"
#include "solve/sweep/cycles.h"

#include <cassert>
#include <numeric>
#include <queue>

namespace leeward
{
  namespace
  {
    class CycleCutter
    {
    public:
      CycleCutter(const Overlap &overlap, std::vector<int> suspects, std::vector<FaceSet> &awaited)
        : overlap(overlap)
        , mesh(overlap.cells())
        , awaited(awaited)
        , cells(std::move(suspects))
      {
        find_components();
      }

      void
      cut_all()
      {
        // A loop in a plane need not turn back along the third axis, so it may take several rounds.
        for (int round = 0; round < mesh.element.dim && !cells.empty() && cut_at_turns(); ++round)
          find_components();
        cut_weakest_faces();
      }

    private:
      static constexpr int none = Components::none;

      /// Calls work(face, upwind cell) for the faces that join a cell to its own component.
      template <typename Work>
      void
      for_each_inner_face(const int cell, const Work &work) const
      {
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (contains(awaited[cell], face))
            for (const CellFace &upwind : mesh.local_neighbors(cell, face))
              if (component[upwind.cell] == component[cell])
                work(face, upwind.cell);
      }

      /// Keeps the cells of the components that have more than one.
      void
      find_components()
      {
        Components found(mesh, cells, awaited);
        component    = std::move(found.of_cell);
        n_components = found.count;
        cells.erase(std::remove_if(cells.begin(), cells.end(),
                                   [&](const int cell) { return component[cell] == none; }),
                    cells.end());
      }

      /// Returns whether it cut any face.
      bool
      cut_at_turns()
      {
        std::vector<std::uint8_t> headings(awaited.size());
        for (const int cell : cells)
          headings[cell] = overlap.heading(cell);

        // Bits 0 to 2: the velocity turns negative along that axis. Bits 3 to 5: it turns positive.
        constexpr int n_turns = 6;
        const auto    turns   = [&](const int from, const int to) -> unsigned int {
          return (headings[to] & ~headings[from]) | (headings[from] & ~headings[to]) << 3;
        };
        std::vector<std::array<double, n_turns>> fluxes(n_components);
        for (const int cell : cells)
          for_each_inner_face(cell, [&](const int face, const int upwind) {
            for (int turn = 0; turn < n_turns && headings[upwind] != headings[cell]; ++turn)
              if (contains(turns(upwind, cell), turn))
                fluxes[component[cell]][turn] -= overlap.net_outflow(cell, face);
          });

        std::vector<int> weakest;
        weakest.reserve(fluxes.size());
        for (const std::array<double, n_turns> &flux : fluxes)
          weakest.push_back(static_cast<int>(std::min_element(flux.begin(), flux.end(),
                                                              [](const double a, const double b) {
                                                                return a > 0 && (b <= 0 || a < b);
                                                              }) -
                                             flux.begin()));
        bool has_cut = false;
        for (const int cell : cells)
          for_each_inner_face(cell, [&](const int face, const int upwind) {
            if (contains(turns(upwind, cell), weakest[component[cell]]))
              {
                awaited[cell] &= ~(1 << face);
                has_cut = true;
              }
          });
        return has_cut;
      }

      /// Frees, again and again, the cell that waits for the least flux from its component.
      void
      cut_weakest_faces()
      {
        using Entry = std::pair<double, int>;
        std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
        const auto enqueue = [&](const int cell) {
          double flux = 0;
          for_each_inner_face(
            cell, [&](const int face, int) { flux -= overlap.net_outflow(cell, face); });
          queue.emplace(flux, cell);
        };
        std::for_each(cells.begin(), cells.end(), enqueue);

        while (!queue.empty())
          {
            const int cell = queue.top().second;
            queue.pop();
            if (component[cell] == none)
              continue;
            for_each_inner_face(cell, [&](const int face, int) { awaited[cell] &= ~(1 << face); });
            component[cell] = none;
            for (int face = 0; face < mesh.element.n_faces(); ++face)
              for (const CellFace &other : mesh.local_neighbors(cell, face))
                if (component[other.cell] != none)
                  enqueue(other.cell);
          }
      }

      const Overlap        &overlap;
      const Connectivity   &mesh;
      std::vector<FaceSet> &awaited;

      /// The cells that still lie on a cycle, and for every cell its component or `none`.
      std::vector<int> cells;
      std::vector<int> component;
      int              n_components = 0;
    };
  } // namespace

  void
  cut_cycles(const Overlap &overlap, std::vector<int> suspects, std::vector<FaceSet> &awaited)
  {
    CycleCutter(overlap, std::move(suspects), awaited).cut_all();
  }
} // namespace leeward
