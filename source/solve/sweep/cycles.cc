#include "solve/sweep/components.h"
#include "solve/sweep/upwind_order.h"

#include <algorithm>
#include <queue>

namespace leeward
{
  namespace
  {
    /// Cuts each component of these `cells` along one line. Returns whether it cut any face.
    bool
    cut_at_turns(const Overlap          &overlap,
                 const std::vector<int> &cells,
                 const Components       &components,
                 std::vector<FaceSet>   &awaited)
    {
      const std::vector<int>   &component = components.of_cell;
      std::vector<std::uint8_t> headings(awaited.size());
      for (const int cell : cells)
        headings[cell] = overlap.heading(cell);

      // Calls work(cell, face, turns) for each awaited face within a component. Bits 0 to 2 of
      // `turns`: the velocity turns negative along that axis. Bits 3 to 5: it turns positive.
      constexpr int n_turns             = 6;
      const auto    for_each_inner_face = [&](const auto &work) {
        for (const int cell : cells)
          for_each_neighbor(overlap.cells(), cell, awaited[cell],
                               [&](const int face, const CellFace &upwind) {
                              const unsigned int from = headings[upwind.cell];
                              const unsigned int to   = headings[cell];
                              if (component[upwind.cell] == component[cell])
                                work(cell, face, (to & ~from) | (from & ~to) << 3);
                            });
      };

      std::vector<std::array<double, n_turns>> fluxes(components.count);
      for_each_inner_face([&](const int cell, const int face, const unsigned int turns) {
        for (int turn = 0; turn < n_turns && turns != 0; ++turn)
          if (contains(turns, turn))
            fluxes[component[cell]][turn] -= overlap.net_outflow(cell, face);
      });

      const auto is_weaker = [](const double a, const double b) {
        return a > 0 && (b <= 0 || a < b);
      };
      std::vector<int> weakest;
      weakest.reserve(fluxes.size());
      for (const std::array<double, n_turns> &flux : fluxes)
        weakest.push_back(
          static_cast<int>(std::min_element(flux.begin(), flux.end(), is_weaker) - flux.begin()));

      bool has_cut = false;
      for_each_inner_face([&](const int cell, const int face, const unsigned int turns) {
        if (contains(turns, weakest[component[cell]]))
          {
            awaited[cell] &= ~(1 << face);
            has_cut = true;
          }
      });
      return has_cut;
    }

    /// Frees, again and again, the cell that waits for the least flux from its component.
    void
    cut_weakest_faces(const Overlap          &overlap,
                      const std::vector<int> &cells,
                      std::vector<int>        component,
                      std::vector<FaceSet>   &awaited)
    {
      const Connectivity &mesh = overlap.cells();
      using Entry              = std::pair<double, int>;
      std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
      const auto                                                     enqueue = [&](const int cell) {
        double flux = 0;
        for_each_neighbor(mesh, cell, awaited[cell], [&](const int face, const CellFace &upwind) {
          if (component[upwind.cell] == component[cell])
            flux -= overlap.net_outflow(cell, face);
        });
        queue.emplace(flux, cell);
      };
      std::for_each(cells.begin(), cells.end(), enqueue);

      while (!queue.empty())
        {
          const int cell = queue.top().second;
          queue.pop();
          if (component[cell] == Components::none)
            continue;
          for_each_neighbor(mesh, cell, awaited[cell], [&](const int face, const CellFace &upwind) {
            if (component[upwind.cell] == component[cell])
              awaited[cell] &= ~(1 << face);
          });
          component[cell] = Components::none;
          for_each_neighbor(mesh, cell, all_faces, [&](int, const CellFace &other) {
            if (component[other.cell] != Components::none)
              enqueue(other.cell);
          });
        }
    }
  } // namespace

  void
  cut_cycles(const Overlap &overlap, std::vector<int> suspects, std::vector<FaceSet> &awaited)
  {
    // A loop in a plane need not turn back along the third axis, so it may take several rounds.
    for (int round = 0;; ++round)
      {
        Components found(overlap.cells(), suspects, awaited);
        const auto is_free = [&](const int cell) {
          return found.of_cell[cell] == Components::none;
        };
        suspects.erase(std::remove_if(suspects.begin(), suspects.end(), is_free), suspects.end());
        if (round == overlap.mesh.element.dim || suspects.empty() ||
            !cut_at_turns(overlap, suspects, found, awaited))
          return cut_weakest_faces(overlap, suspects, std::move(found.of_cell), awaited);
      }
  }
} // namespace leeward
